"""What a node knows about its own state, as the fields of diagnostic_msgs/DiagnosticStatus."""

import math
import re
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from mopg_ros._common import remember
from mopg_ros.io.messages.fields import Fields

OK, WARN = b"\x00", b"\x01"

_LOG_AGAIN_AFTER = 5.0
_MAX_PROBLEMS = 50
_MAX_LINE = 500
_MAX_EVENTS = 10_000
_MAX_INPUTS = 64


class Health:
    """Recent events. `window` is how many seconds count as recent."""

    def __init__(self, window: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.window = window
        self._clock = clock
        self._arrivals: dict[str, deque[float]] = {}
        self._latencies: deque[tuple[float, float]] = deque(maxlen=_MAX_EVENTS)
        self._problems: dict[str, tuple[float, str]] = {}
        self._logged: dict[str, float] = {}

    def heard(self, source: str) -> None:
        """Count a message of one input."""
        times = self._arrivals.get(source) or deque(maxlen=_MAX_EVENTS)
        remember(self._arrivals, source, times, _MAX_INPUTS)
        while times and not self._is_recent(times[0], self.window):
            times.popleft()
        times.append(self._clock())

    def forget(self, source: str) -> None:
        self._arrivals.pop(source, None)

    @property
    def sources(self) -> list[str]:
        return sorted(self._arrivals)

    def silence(self, source: str) -> float:
        """Seconds since the input's last message; infinite before its first."""
        return self._clock() - self._arrivals[source][-1] if source in self._arrivals else math.inf

    def is_silent(self, source: str) -> bool:
        return self.silence(source) > self.window

    def rate(self, source: str) -> float:
        """Messages a second."""
        times = [t for t in self._arrivals.get(source, ()) if self._is_recent(t, self.window)]
        span = self._clock() - times[0] if len(times) == _MAX_EVENTS else self.window
        return len(times) / span

    def answered(self, latency: float) -> None:
        """Count an output, so many seconds after its image's stamp."""
        while self._latencies and not self._is_recent(self._latencies[0][0], self.window):
            self._latencies.popleft()
        self._latencies.append((self._clock(), latency))

    def outputs(self) -> dict[str, str]:
        recent = [latency for t, latency in self._latencies if self._is_recent(t, self.window)]
        return {
            "output rate (Hz)": f"{len(recent) / self.window:.1f}",
            "mean latency (s)": f"{sum(recent) / len(recent):.3f}" if recent else "",
            "worst latency (s)": f"{max(recent):.3f}" if recent else "",
        }

    def note(self, problem: str) -> str | None:
        """The line to log, unless one that differs only in its numbers was a moment ago."""
        line = " ".join(problem.split())[:_MAX_LINE]
        kind = re.sub(r"\d+", "", line)
        remember(self._problems, kind, (self._clock(), line), _MAX_PROBLEMS)
        logged = {k: t for k, t in self._logged.items() if self._is_recent(t, _LOG_AGAIN_AFTER)}
        is_news = kind not in logged and len(logged) < _MAX_PROBLEMS
        self._logged = logged | {kind: self._clock()} if is_news else logged
        return line if is_news else None

    def problems(self) -> list[str]:
        """The recent ones, latest first."""
        noted = reversed(self._problems.values())
        return [line for t, line in noted if self._is_recent(t, self.window)]

    def _is_recent(self, moment: float, seconds: float) -> bool:
        return self._clock() - moment < seconds


def status_fields(name: str, level: bytes, message: str, values: Mapping[str, object]) -> Fields:
    pairs = [{"key": key, "value": str(value)} for key, value in values.items()]
    return {"name": name, "level": level, "message": message, "values": pairs}


def summary_fields(name: str, problems: Sequence[str], values: Mapping[str, object]) -> Fields:
    """A status whose message is its first problems."""
    message = "; ".join(problems[:3]) or "working"
    return status_fields(name, WARN if problems else OK, message, values)
