"""The entry point: parse the arguments, run a command, and put a mistake in one line."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from mopg_ros._common import InputError
from mopg_ros.cli import calibrate, compile, doctor, estimate, grasps, model, replay
from mopg_ros.io.terminal import say

VERSION = "0.3.0"
_COMMANDS = (model, grasps, estimate, replay, calibrate, doctor, compile)
_MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    _prepare_output()
    _collect_seldom()
    try:
        arguments = _parser().parse_args(argv)
        status = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (InputError, OSError) as error:
        say(f"error: {error}")
        return _MISTAKE
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    return int(status or 0)


def _prepare_output() -> None:
    # Pillow warns of a damaged file before it fails, and the failure is our one line.
    warnings.filterwarnings("ignore", module="PIL")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _collect_seldom() -> None:
    """Imports make many objects and no garbage, yet searching them slows the start and the exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mopg", description="Poses of known objects, with their uncertainty.")
    parser.add_argument("--version", action="version", version=f"mopg {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(commands)
    return parser
