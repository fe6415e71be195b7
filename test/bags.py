"""Bags for tests: lists of (time, topic, type, fields), written by rosbags."""

import lz4.frame
import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.cdr import encode, typestore
from mopg_ros.io.messages.features import features_fields
from mopg_ros.io.messages.fields import FEATURES, IMAGE, INFO, TF, header_fields, transform_fields
from mopg_ros.io.messages.images import image_fields
from test.simulated_objects import box
from test.simulation import Conditions, Simulator, rigid, viewpoint

START, STEP = 1_700_000_000 * 10**9, 10**8
OPTICAL = "camera_optical_frame"
T_ODOM_BOX = rigid((0, 0, 0.3), (0.02, -0.01, 0.0))


def write_bag(path, rows, storage="MCAP", compression="NONE"):
    """Rows are recorded in order of time. Bytes stand for a message as they are."""
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    writer.set_compression(
        CompressionMode[compression.replace("LZ4", "NONE")], CompressionFormat.ZSTD
    )
    with writer:
        if compression == "LZ4":  # ROS offers it for chunks, and rosbags has no option for it.
            writer.storage.compression, writer.storage.compressor = "lz4", lz4.frame.compress
        kinds = {topic: kind for _, topic, kind, _ in rows}
        outlets = {t: writer.add_connection(t, k, typestore=typestore()) for t, k in kinds.items()}
        for time, topic, kind, fields in sorted(rows, key=lambda row: row[0]):
            data = fields if isinstance(fields, bytes) else encode(kind, fields)
            writer.write(outlets[topic], time, data)
    return path


def tf_row(stamp, parent, child, T, topic="/tf"):
    return stamp, topic, TF, {"transforms": [transform_fields(stamp, parent, child, T)]}


def features_row(stamp, features, frame=OPTICAL, topic="/features"):
    header = header_fields(stamp, frame)
    fields = features_fields(features, header, camera_info_fields(features.camera, header))
    return stamp, topic, FEATURES, fields


def camera_rows(stamp, pixels, camera, namespace="/camera", frame=OPTICAL):
    """A grey image and its CameraInfo."""
    header = header_fields(stamp, frame)
    return [
        (stamp, f"{namespace}/image_raw", IMAGE, image_fields(pixels, "mono8", header)),
        (stamp, f"{namespace}/camera_info", INFO, camera_info_fields(camera, header)),
    ]


def delayed(rows, seconds, *topics):
    """The rows with these topics, or all, recorded later. Their stamps stay."""
    lag = round(seconds * 1e9)
    return [(t + lag * (name in topics or not topics), name, *rest) for t, name, *rest in rows]


def simulated_run(views=6, spots=200):
    """A box's model, and the features and tf of a camera that circles it at T_ODOM_BOX."""
    rng = np.random.default_rng(0)
    item = box(rng, spots=spots)
    simulator, rows = Simulator(rng, [item]), []
    for i in range(views):
        stamp, camera = START + i * STEP, viewpoint(0.4 * i, 0.45, 0.5)
        features = simulator.see([(item, T_ODOM_BOX)], camera, Conditions())
        rows += [tf_row(stamp, "odom", OPTICAL, camera), features_row(stamp, features)]
    return item.model, rows
