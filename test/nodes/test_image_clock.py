import pytest

from mopg_ros._common import InputError
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.nodes._image_clock import ImageClock


def test_time_runs_on_from_the_newest_stamp():
    node_time = 5000
    clock = ImageClock(lambda: node_time)
    assert clock.now() == 5000
    clock.advance(20)
    node_time += 7
    clock.advance(10)
    assert clock.now() == 27
    clock.clear()
    assert clock.now() == 5007


def test_a_leap_ahead_is_believed_only_when_the_next_image_confirms_it():
    clock = ImageClock(lambda: 0)
    clock.advance(0)
    for confirming in (1, 101):
        with pytest.raises(InputError, match="100 s ahead"):
            clock.check(100 * NANOSECONDS, 10.0)
        clock.check(confirming * NANOSECONDS, 10.0)
