"""Nodes as child processes that never outlive their parent, for the demo and the tests."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

_GRACE_SECONDS = 5.0
_PR_SET_PDEATHSIG = 1


def isolate_ros() -> None:
    """Keep this process and its children away from any robot. Call it before `rclpy.init`."""
    # Domains above 101 have ports in Linux's ephemeral range, and robots favour the lowest.
    os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in (
        "ROS_STATIC_PEERS",
        "ROS_DISCOVERY_SERVER",
        "FASTRTPS_DEFAULT_PROFILES_FILE",
        "FASTDDS_DEFAULT_PROFILES_FILE",
        "CYCLONEDDS_URI",
    ):
        os.environ.pop(name, None)


@contextmanager
def node_process(
    name: str,
    parameters: Mapping[str, Any] | None = None,
    *,
    config: Path | None = None,
    remappings: Mapping[str, str] | None = None,
    output: IO[Any] | int | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `mopg_ros.nodes.NAME` for the length of the block. `parameters` override `config`.

    Its log goes to `output`, or else to this process's. The remapping `__ns` sets its namespace.
    """
    with tempfile.TemporaryDirectory(prefix="mopg_ros-") as folder:
        command = [sys.executable, "-m", f"mopg_ros.nodes.{name}", "--ros-args"]
        if config:
            command += ["--params-file", str(config)]
        if parameters:
            # JSON is YAML in which all text is quoted, so ROS cannot take a name for a number.
            document = {"/**": {"ros__parameters": dict(parameters)}}
            file = Path(folder, "parameters.yaml")
            file.write_text(json.dumps(document, default=str, ensure_ascii=False), encoding="utf-8")
            command += ["--params-file", str(file)]
        for old, new in (remappings or {}).items():
            command += ["--remap", f"{old}:={new}"]
        # Its own session spares it the terminal's Ctrl-C, so it is stopped once, from here.
        # The kernel ends it should this process die without getting the chance.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
            preexec_fn=partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGKILL),
        )
        try:
            yield process
        finally:
            _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.terminate()
        process.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
