"""The reference says what the code does."""

import re

import pytest

from mopg_ros.cli.main import main
from mopg_ros.io.config import NODE_PARAMETERS, definitions
from scripts.write_config import REFERENCE, with_current_tables

PAGE = REFERENCE.read_text(encoding="utf-8")


def test_the_parameter_tables_are_current():
    assert with_current_tables(PAGE) == PAGE, "run `make config`"


@pytest.mark.parametrize("node", NODE_PARAMETERS)
def test_every_parameter_has_a_row(node):
    table = PAGE.partition(f"make config: {node} ")[2].partition("<!-- end")[0]
    assert re.findall(r"^\| `(\w+)`", table, re.MULTILINE) == [d.name for d in definitions(node)]


@pytest.mark.parametrize("command", ["estimate", "replay"])
def test_every_option_is_listed(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    options = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    assert options and not options - set(re.findall(r"`(--[a-z-]+)", PAGE))
