"""Every call, flag and parameter in the last release's docs still works, and warns of nothing."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

from mopg_ros.cli.main import main
from mopg_ros.io.config import default_value, definitions

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))
# A raised limit only lets more in, and CHANGELOG.rst has the step for the others.
RAISED = {
    "max_objects": 128,
    "picture_megapixels": 2.5,
    "gripper_position_error": 0.001,
    "gripper_rotation_error": 0.1,
}


def test_the_modules_import_in_silence():
    modules = sorted({f"mopg_ros.{name.partition(':')[0]}" for name in RELEASED["calls"]})
    command = [sys.executable, "-W", "error:::mopg_ros", "-c", f"import {', '.join(modules)}"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "arguments"), RELEASED["calls"].items())
def test_a_call_takes_its_arguments_in_their_order_and_needs_no_more(name, arguments):
    found = resolve_name(f"mopg_ros.{name}")
    if arguments is not None:
        given = inspect.signature(found).parameters.values()
        now = [p.name + "=" * (p.default is not p.empty) for p in given if p.kind != p.VAR_KEYWORD]
        count = len(arguments.split())
        assert now[:count] == arguments.split()
        assert all(added.endswith("=") for added in now[count:])


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_a_command_keeps_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert set(flags.split()) <= set(re.findall(r"--?[a-z-]+", capsys.readouterr().out))


@pytest.mark.parametrize(("node", "defaults"), RELEASED["parameters"].items())
def test_a_node_keeps_its_parameters_and_their_defaults(node, defaults):
    expected = {name: RAISED.get(name, value) for name, value in defaults.items()}
    assert expected.items() <= {d.name: default_value(d) for d in definitions(node)}.items()
