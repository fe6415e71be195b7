import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.io.messages.fields import header_fields
from mopg_ros.io.messages.pictures import picture_fields, read_picture_message
from mopg_ros.values import Picture
from test.io.messages.wire import received

HEADER = header_fields(5, "optical")
RAMP = np.add.outer(np.arange(48), 2 * np.arange(64)).astype(np.uint8)


def across_the_wire(picture, **changes):
    return read_picture_message(
        received("mopg_ros/Picture", picture_fields(picture, HEADER) | changes)
    )


@pytest.mark.parametrize("colours", [RAMP, np.dstack([RAMP, 255 - RAMP, RAMP // 2])])
def test_colours_arrive_in_their_channels(colours):
    picture = across_the_wire(Picture((8, 16, 128, 96), colours))
    assert picture.region == (8, 16, 128, 96) and picture.depth is None
    np.testing.assert_allclose(picture.colours.astype(int), colours, atol=6)


def test_depth_arrives_to_the_millimetre_and_what_does_not_fit_as_unknown():
    depth = np.array([[0.5004, 65.0, 66.0], [np.nan, np.inf, -1.0]])
    picture = across_the_wire(Picture((0, 0, 64, 48), RAMP, depth))
    np.testing.assert_allclose(picture.depth, [[0.5, 65, np.nan], [np.nan] * 3], rtol=1e-6)


def test_no_picture_is_a_message_too():
    assert across_the_wire(None) is None


def test_damaged_pixels_are_named():
    with pytest.raises(InputError, match="damaged"):
        across_the_wire(
            Picture((0, 0, 64, 48), RAMP), colours={"format": "jpeg", "data": [255, 216, 0]}
        )
