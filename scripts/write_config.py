"""Write config/mopg.yaml and the reference's tables from the definitions of the parameters."""

import json
import re
from pathlib import Path

from mopg_ros.io.config import default_file, default_value, definitions, describe

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs" / "reference.md"
_TABLE = re.compile(r"(<!-- make config: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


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
