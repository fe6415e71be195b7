import os
from pathlib import Path

import pytest

from mopg_ros._common import InputError
from mopg_ros.io.comparison import Comparison, Tolerance


def test_a_pipe_is_refused_since_its_second_reading_would_match_anything():
    reader, writer = os.pipe()
    os.write(writer, b'{"stamp": 0, "frame": "odom", "objects": []}\n')
    os.close(writer)
    with os.fdopen(reader), pytest.raises(InputError, match="not a pipe"):
        Comparison(Path(f"/dev/fd/{reader}"), Tolerance(0, 0, 0))
