"""The frames of a bag."""

import re
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from mopg_ros._common import Complain, InputError, remember
from mopg_ros.geometry.transform_audit import TransformAudit
from mopg_ros.geometry.transform_tree import MAX_FRAMES, TransformTree, check_transform
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.bags.reader import Bag, RecordedMessage
from mopg_ros.io.messages.fields import (
    Message,
    add_transform,
    audit_transform,
    frame_name,
    frame_of,
    read_transform,
    stamp_of,
)
from mopg_ros.pipeline.stamps import on_one_clock

_SURVEYED = 10 * NANOSECONDS
_MOST_RECENT = 10_000
_MAX_DISORDER = NANOSECONDS
_FINGER, _FINGER_JOINTS = re.compile("finger|knuckle|jaw", re.IGNORECASE), 4


class StampRun:
    """The stamps of one source since time last jumped back, in nanoseconds."""

    def __init__(self, stamp: int) -> None:
        self.first = self.newest = stamp

    def is_broken_by(self, stamp: int) -> bool:
        """Whether a stamp is too early to be merely late: far back, or back at the start."""
        return stamp < self.newest and (stamp <= self.first or stamp < self.newest - _MAX_DISORDER)

    def add(self, stamp: int) -> None:
        self.newest = max(self.newest, stamp)


class RecordedTf:
    """A transform tree that follows a bag through jumps back in time."""

    def __init__(self, topics: Sequence[str], report: Complain) -> None:
        self.topics, self._report = topics, report
        self.tree, self.audit = TransformTree(), TransformAudit()
        self.keeps_time = False
        """Whether its moving transforms are stamped by the clock of the recording."""
        self._parents: dict[str, str] = {}
        self._audited_until = 0
        self._runs: dict[str, StampRun] = {}
        self._recent: deque[Message] = deque(maxlen=_MOST_RECENT)

    @property
    def frames(self) -> set[str]:
        """Those that the survey found."""
        return {*self._parents, *self._parents.values()}

    def survey(self, bag: Bag, start: int, sought: str) -> None:
        """Learn the frames up to a little after `start`, and on until the `sought` one, if any.

        Static ones count from the beginning: a recorder may find their topic seconds late.
        """
        statics: deque[tuple[int, Message]] = deque(maxlen=_MOST_RECENT)
        for entry in bag.entries(self.topics):
            done = entry.time > start + _SURVEYED and (not sought or sought in self.frames)
            if done or len(self._parents) > MAX_FRAMES:
                break
            with suppress(InputError):
                for transform in entry.message.transforms:
                    child = frame_name(transform.child_frame_id)
                    if _is_static(entry) and child not in self._parents:
                        add_transform(self.tree, transform, static=True)
                    if _is_static(entry):
                        statics.append((entry.time, transform))
                    self.keeps_time |= not _is_static(entry) and on_one_clock(
                        stamp_of(transform), entry.time
                    )
                    self._parents.setdefault(child, frame_of(transform))
        for time, transform in statics:
            with suppress(InputError):
                check_transform(
                    frame_of(transform), transform.child_frame_id, *read_transform(transform)
                )
                self._audit_static(transform, time)

    def _audit_static(self, transform: Message, time: int) -> None:
        """Only once each, although the survey has seen the first ones ahead of their time."""
        if time >= self._audited_until:
            audit_transform(self.audit, transform, time, static=True)
            self._audited_until = time

    def root_of(self, frame: str) -> str:
        return [frame, *self._above(frame)][-1]

    def steady_frame(self, camera: str) -> str:
        """The odom frame above a camera, which never jumps, or else the root; "" without tf."""
        above = self._above(camera)
        odoms = [name for name in above if "odom" in name.rpartition("/")[2].split("_")]
        return odoms[0] if odoms else above[-1] if above else ""

    def hand(self, passed_over: Callable[[str], bool]) -> str:
        """The moving frame farthest from its root, short of any fingers; "" if none moves."""
        moving = {
            f for f in self._parents.keys() - self.tree.static_parents.keys() if not passed_over(f)
        }
        chains = [[f, *filter(moving.__contains__, self._above(f))] for f in sorted(moving)]
        longest = max(chains, key=len, default=[""])
        # Fingers branch off the hand, unless there is only one.
        branches = Counter(chain[1] for chain in chains if chain[1:])
        palms = [f for f in longest[1 : _FINGER_JOINTS + 1] if branches[f] > 1]
        return (
            palms[-1] if palms else next((f for f in longest if not _FINGER.search(f)), longest[0])
        )

    def _above(self, frame: str) -> list[str]:
        above: list[str] = []
        while (frame := self._parents.get(frame, "")) and frame not in above:
            above.append(frame)
        return above

    def add(self, entry: RecordedMessage) -> None:
        for transform in entry.message.transforms:
            try:
                if _is_static(entry):
                    add_transform(self.tree, transform, static=True)
                    self._audit_static(transform, entry.time)
                else:
                    self._add_moving(transform)
                    audit_transform(self.audit, transform, entry.time, static=False)
                    self._recent.append(transform)
            except InputError as error:
                self._report(f"ignored on tf: {error}")

    def mark(self) -> None:
        """Note that what has come so far belongs with the images so far."""
        self._recent.clear()

    def restart(self) -> None:
        """Keep only what is static or has come since the mark."""
        self.tree.clear()
        self._runs.clear()
        for transform in self._recent:
            self._add_moving(transform)

    def _add_moving(self, transform: Message) -> None:
        child, stamp = frame_name(transform.child_frame_id), stamp_of(transform)
        run = self._runs.get(child) or StampRun(stamp)
        if run.is_broken_by(stamp):
            # A static transform replaces the frame's history, and the next one replaces it.
            add_transform(self.tree, transform, static=True)
            run = StampRun(stamp)
        add_transform(self.tree, transform, static=False)
        run.add(stamp)
        remember(self._runs, child, run, MAX_FRAMES)


def _is_static(entry: RecordedMessage) -> bool:
    return entry.topic.endswith("_static")
