"""Write config/mopg.yaml and the reference's tables from the definitions of the parameters."""

import json
import re
import textwrap
from pathlib import Path

import yaml

from mopg_ros.io.config import NODE_PARAMETERS, default_value, definitions, describe

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs" / "reference.md"
_TABLE = re.compile(r"(<!-- make config: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def default_file() -> str:
    """The text of the commented parameter file."""
    lines = [
        "# Every parameter, at its default. The nodes and the mopg command all read this form.",
        "# Copy it to make your own: `make config` writes it anew from the definitions.",
    ]
    for node in NODE_PARAMETERS:
        lines += ["", f"/**/{node}:", "  ros__parameters:"]
        for definition in definitions(node):
            lines += ["    # " + line for line in textwrap.wrap(describe(definition), 94)]
            lines += ["    " + yaml.safe_dump({definition.name: default_value(definition)}).strip()]
    return "\n".join(lines) + "\n"


def with_current_tables(page: str) -> str:
    return _TABLE.sub(lambda found: found[1] + _table(found[2]) + found[3], page)


def _table(node: str) -> str:
    rows = [
        f"| `{d.name}` | `{json.dumps(default_value(d))}` | {describe(d)} |\n"
        for d in definitions(node)
    ]
    return "| Name | Default | Meaning |\n|---|---|---|\n" + "".join(rows)


if __name__ == "__main__":
    (ROOT / "config" / "mopg.yaml").write_text(default_file(), encoding="utf-8")
    REFERENCE.write_text(with_current_tables(REFERENCE.read_text("utf-8")), encoding="utf-8")
