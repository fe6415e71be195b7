import io

import numpy as np
import PIL.Image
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


@pytest.mark.parametrize(
    ("unit", "farthest", "error"),
    [(1e-3, 60.0, 0), (1e-4, 6.5, 0), (1e-6, 2, 5e-5), (1e-6, 19, 15e-5)],
)
def test_depth_arrives_as_finely_as_the_sensor_gave_it(unit, farthest, error):
    depth = np.float32(
        unit * np.random.default_rng(0).integers(0.2 / unit, farthest / unit, (48, 64))
    )
    picture = across_the_wire(Picture((0, 0, 64, 48), RAMP, depth))
    np.testing.assert_allclose(picture.depth, depth, rtol=1e-6, atol=error)


def test_a_plain_png_holds_millimetres_both_ways():
    levels, file = 400 + RAMP.astype(np.uint16), io.BytesIO()
    PIL.Image.fromarray(levels).save(file, "png")
    recorded = {"format": "png", "data": np.frombuffer(file.getvalue(), np.uint8)}
    picture = across_the_wire(Picture((0, 0, 64, 48), RAMP), depth=recorded)
    np.testing.assert_array_equal(picture.depth, levels * np.float32(0.001))
    sent = picture_fields(picture, HEADER)["depth"]
    assert sent["format"] == "png"
    np.testing.assert_array_equal(PIL.Image.open(io.BytesIO(sent["data"])), levels)


@pytest.mark.parametrize("step", ["0 mm", "-1 mm", "nan mm", "0.1 m"])
def test_a_step_that_makes_no_sense_is_named(step):
    sent = picture_fields(picture := Picture((0, 0, 64, 48), RAMP, RAMP / 1e3), HEADER)["depth"]
    with pytest.raises(InputError, match="is not like"):
        across_the_wire(picture, depth=sent | {"format": f"png; step {step}"})


def test_no_picture_is_a_message_too():
    assert across_the_wire(None) is None


def test_damaged_pixels_are_named():
    with pytest.raises(InputError, match="damaged"):
        across_the_wire(
            Picture((0, 0, 64, 48), RAMP), colours={"format": "jpeg", "data": [255, 216, 0]}
        )
