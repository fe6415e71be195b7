"""The zstd transport, point clouds as depth, and videos in a bag."""

import gzip
import struct

import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.bags.video_topics import with_videos_decoded
from mopg_ros.io.messages.cdr import build
from mopg_ros.io.messages.fields import (
    CLOUD,
    COMPRESSED,
    PACKET,
    VIDEO,
    frame_of,
    stamp_of,
    time_fields,
)
from mopg_ros.io.messages.images import decode_depth, decode_gray, decode_rgb, image_fields
from mopg_ros.io.messages.transports import zstd
from test.bags import START, STEP, write_bag

VALUES = np.arange(12 * 16, dtype=np.uint16).reshape(12, 16) + 500


def zstd_fields(image, pack=gzip.compress):
    """As image_transport's plugin writes it."""
    name = image["encoding"].encode()
    header = struct.pack("<IIBII", image["height"], image["width"], 0, image["step"], len(name))
    data = np.frombuffer(header + name + pack(image["data"].tobytes()), np.uint8)
    return {"header": image["header"], "format": "zstd", "data": data}


@pytest.mark.parametrize("pack", [gzip.compress, zstd.compress])
def test_the_zstd_transport_gives_colour_and_depth(pack):
    rgb = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)
    colour, depth = (
        build(COMPRESSED, zstd_fields(image_fields(*image, {}), pack))
        for image in ((rgb, "rgb8"), (VALUES, "16UC1"))
    )
    assert np.array_equal(decode_rgb(colour), rgb)
    assert decode_depth(depth) == pytest.approx(VALUES / 1000)


@pytest.mark.parametrize("keep", [0, 10, 25, 60])
def test_a_cut_off_zstd_image_is_refused(keep):
    fields = zstd_fields(image_fields(VALUES, "16UC1", {}))
    with pytest.raises(InputError):
        decode_depth(build(COMPRESSED, fields | {"data": fields["data"][:keep]}))


def cloud(points, **changes):
    """With colour between the points, as drivers pad them."""
    padded = np.dstack([points, np.ones(points.shape[:2])]).astype("<f4")
    fields = [{"name": name, "offset": 4 * k, "datatype": 7} for k, name in enumerate("xyz")]
    sizes = {"height": len(points), "width": points.shape[1], "point_step": 16}
    data = {"row_step": 16 * points.shape[1], "data": padded.view(np.uint8), "fields": fields}
    return build(CLOUD, sizes | data | changes)


def test_an_organised_cloud_is_depth_in_either_set_of_axes():
    rows, columns = np.indices(VALUES.shape)
    z = np.where(rows + columns, VALUES / 1000, np.nan)
    x, y = (columns - 7.5) / 20 * z, (rows - 5.5) / 20 * z
    for points in ([x, y, z], [z, -x, -y]):
        assert decode_depth(cloud(np.dstack(points))) == pytest.approx(z, nan_ok=True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"height": 1}, "not organised"),
        ({"height": 5}, "too few bytes"),
        ({"fields": []}, "no field"),
    ],
)
def test_another_cloud_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        decode_depth(cloud(np.ones((4, 4, 3)), **changes))


def h264_packets(count):
    """In the order of decoding, each with its frame's number. Frame k is as bright as 20 k."""
    av = pytest.importorskip("av", reason="needs the extra `video`")
    context = av.CodecContext.create("libx264", "w")
    context.width, context.height, context.pix_fmt, context.gop_size = 64, 48, "yuv420p", 4
    context.options = {"x264-params": "scenecut=0:bframes=2:b-adapt=0:repeat-headers=1"}
    packets = []
    for number in range(count):
        frame = av.VideoFrame.from_ndarray(np.full((48, 64, 3), 20 * number, np.uint8), "rgb24")
        frame.pts = number
        packets += context.encode(frame)
    return [(p.pts, np.frombuffer(bytes(p), np.uint8)) for p in [*packets, *context.encode(None)]]


@pytest.mark.parametrize("kind", [COMPRESSED, VIDEO, PACKET])
def test_a_video_that_starts_between_key_frames_gives_each_later_frame_its_stamp(tmp_path, kind):
    rows, said, codec = [], [], {"encoding": "libx264"} if kind == PACKET else {"format": "h264"}
    for k, (number, data) in enumerate(h264_packets(12)[1:]):
        stamp = time_fields(START + number * STEP)
        where = {"timestamp": stamp, "frame_id": "eye"}
        where = where if kind == VIDEO else {"header": {"stamp": stamp, "frame_id": "eye"}}
        rows.append((START + k * STEP, "/video", kind, where | codec | {"data": data}))
    bag = Bag(write_bag(tmp_path / "bag", rows), pytest.fail)
    images = [
        e.message for e in with_videos_decoded(bag.entries(["/video"]), ["/video"], said.append)
    ]
    assert [(stamp_of(image) - START) // STEP for image in images] == list(range(4, 12))
    assert [decode_gray(image).mean() for image in images] == pytest.approx(
        range(80, 240, 20), abs=3
    )
    assert frame_of(images[0]) == "eye" and said == [
        "3 messages on /video are damaged, or come before a key frame"
    ]
    with pytest.raises(InputError, match="part of a video"):
        decode_gray(next(bag.entries(["/video"])).message)
