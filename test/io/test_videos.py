import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mopg_ros.io.videos import VideoFile

# A limit on the size of files stands in for a full disk.
FULL_DISK = """
import resource, signal, sys
from pathlib import Path
import numpy as np
from mopg_ros.io.videos import VideoFile
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
video = VideoFile(Path(sys.argv[1]), 30)
for frame in np.random.default_rng(0).integers(0, 256, (40, 240, 320, 3), np.uint8):
    video.write(frame)
video.save()
"""


def test_a_video_that_was_cut_off_is_an_error_and_replaces_nothing(tmp_path):
    (path := tmp_path / "out.mp4").write_text("the last one")
    command = [sys.executable, "-c", FULL_DISK, path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert f"InputError: cannot write {path}: File too large" in done.stderr
    assert path.read_text() == "the last one" and [*tmp_path.iterdir()] == [path]


def test_a_video_is_in_a_codec_that_browsers_play(tmp_path):
    av = pytest.importorskip("av")
    video = VideoFile(tmp_path / "out.mp4", 29.97)
    for level in (40, 120, 200):
        video.write(np.full((75, 101, 3), level, np.uint8))
    video.save()
    with av.open(str(tmp_path / "out.mp4")) as file:
        frames, stream = list(file.decode(video=0)), file.streams.video[0].codec_context
        assert (stream.name, stream.pix_fmt, len(frames)) == ("h264", "yuv420p", 3)
