"""`python -m mopg_ros.cli` is the mopg command."""

import sys

from mopg_ros.cli.main import main

sys.exit(main())
