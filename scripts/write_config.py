"""Write config/mopg.yaml from the definitions of the parameters."""

from pathlib import Path

from mopg_ros.io.config import default_file

(Path(__file__).parents[1] / "config" / "mopg.yaml").write_text(default_file(), encoding="utf-8")
