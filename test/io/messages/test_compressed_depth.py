import struct
from itertools import groupby
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mopg_ros._common import InputError
from mopg_ros.io.messages.images import decode_depth

RNG = np.random.default_rng(0)
VALUES = (RNG.integers(300, 65536, (12, 16)) * (RNG.random((12, 16)) > 0.3)).astype(np.uint16)


def png(values):
    return cv2.imencode(".png", values)[1].tobytes()


def rvl(values):
    """Wilson's format, written as text of hexadecimal digits."""
    numbers, last = [0] * bool(values.flat[0]), 0
    for known, run in groupby(values.ravel().tolist(), bool):
        numbers.append(len(run := list(run)))
        for value in run * known:
            numbers.append(2 * abs(value - last) - (value < last))
            last = value
    octals = [f"{number:o}"[::-1] for number in numbers + [0]]
    text = "".join(f"{int(d) + 8 * (i < len(o) - 1):x}" for o in octals for i, d in enumerate(o))
    words = [int(text[i : i + 8].ljust(8, "0"), 16) for i in range(0, len(text), 8)]
    return struct.pack(f"<{2 + len(words)}I", *values.shape[::-1], *words)


def message(form, body, scale=0.0, offset=0.0):
    return SimpleNamespace(format=form, data=struct.pack("<iff", 0, scale, offset) + body)


@pytest.mark.parametrize(("codec", "name"), [(png, ""), (png, " png"), (rvl, " rvl")])
def test_each_form_gives_metres(codec, name):
    known = np.where(VALUES, VALUES, np.nan)
    assert_allclose(
        decode_depth(message(f"16UC1; compressedDepth{name}", codec(VALUES))), known / 1000, 1e-6
    )
    inverse = message(f"32FC1; compressedDepth{name}", codec(VALUES), 10100, -1009)
    assert_allclose(decode_depth(inverse), 10100 / (known + 1009), 1e-6)


def test_the_plain_plugins_png_is_read_too():
    depth = decode_depth(SimpleNamespace(format="16UC1; png compressed", data=png(VALUES)), 1e-4)
    assert_allclose(np.nan_to_num(depth), VALUES / 1e4, 1e-6)


@pytest.mark.parametrize("codec", [png, rvl])
def test_damage_gives_a_result_or_an_error(codec):
    whole, refused = codec(VALUES), 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        body = bytearray(whole[: rng.integers(len(whole) // 2, 2 * len(whole))])
        body[rng.integers(8, len(body))] = rng.integers(256)
        try:
            assert decode_depth(message("16UC1; compressedDepth", bytes(body))).shape == (12, 16)
        except InputError:
            refused += 1
    assert refused > 50
