"""The parameters of the inputs and outputs round the detector and the estimator."""

from dataclasses import dataclass

from mopg_ros._common import InputError
from mopg_ros.values import Parameters, parameter, threads_parameter
from mopg_ros.vision.depth_kind import DEPTH_KINDS

_PIXEL_KINDS = ("auto", "raw", "rectified")
_STEREO_FRAMES = ("auto", "first", "own")


@dataclass(frozen=True, kw_only=True)
class _CommonSettings(Parameters):
    autostart: bool = parameter(
        True,
        "Whether the node configures and activates itself; otherwise it waits for its lifecycle.",
        live=False,
    )
    max_delay: float = parameter(
        0.1,
        "A busy node skips an image that has waited this long, if its camera has sent a newer one.",
        unit="s",
        limits=(0.0, 3600.0),
    )
    diagnostic_window: float = parameter(
        3.0,
        "The time over which /diagnostics gives rates, latency and problems. An input without a "
        "message for this long is silent.",
        unit="s",
        limits=(0.1, 600.0),
    )


@dataclass(frozen=True, kw_only=True)
class NodeSettings(_CommonSettings):
    """What the estimator looks for, and the frame it works in."""

    models: tuple[str, ...] = parameter((), "A model file or a folder of them, or a list of those.")
    grasps: str = parameter("", "A YAML file of grasps; empty for each model's default grasp.")
    gripper: str = parameter(
        "",
        "A gripper file or a preset's name. Empty leaves the hand and the scene out of the flag.",
    )
    robot: str = parameter("", "A URDF file; empty for the topic robot_description, if any.")
    symmetries: str = parameter("", "A file of symmetries in BOP's form; empty for none.")
    fixed_frame: str = parameter(
        "",
        "The frame in which objects stand still. Choose one without jumps, such as odom or the "
        "arm's base, not map. Empty for the frame of a single camera that never moves.",
        live=False,
    )
    calibration: str = parameter(
        "", "A calibration file to start from, which is also where save_calibration writes."
    )
    mount_frame: str = parameter(
        "", "The frame to which the camera is fixed; empty for the top of its static transforms."
    )
    support_plane: str = parameter(
        "", "A frame whose z = 0 is the table, with z up. Objects do not sink into it."
    )
    stereo_frame: str = parameter(
        "auto",
        "The frame that images name when P has a baseline: first (the pair's first camera), own, "
        "or auto, which goes by tf and by the name.",
    )
    image_clock: str = parameter(
        "auto",
        "The clock of the images' stamps: node, so that a late image is stale; own, so that ages "
        "count from arrival; or auto, which means node if they are within a minute.",
    )
    off_centre: bool = parameter(
        False,
        "Whether a principal point far from the image's middle is true, and not that of a "
        "calibration for another size.",
    )
    tf_timeout: float = parameter(
        0.5, "How long an image may wait for its camera's pose.", unit="s", limits=(0.0, 60.0)
    )
    tf_queue_size: int = parameter(
        30, "Most images of one camera that wait for tf; the oldest go first.", limits=(1, 1000)
    )
    idle_rate: float = parameter(
        10.0,
        "How often results are published while no images arrive, so that flags go stale, and "
        "the most often that markers are.",
        unit="Hz",
        limits=(0.1, 100.0),
        live=False,
    )
    dump_folder: str = parameter(
        "",
        "Where the last seconds are written after each failed pick, and on ~/dump. If it is empty, "
        "only ~/dump writes them, to mopg_dumps in ROS's home.",
    )
    broadcast_tf: bool = parameter(True, "Whether to publish each object's frame on /tf.")
    threads: int = threads_parameter()

    def __post_init__(self) -> None:
        given: object = self.models
        paths = [given] if isinstance(given, str) else given
        if not (isinstance(paths, list | tuple) and all(isinstance(path, str) for path in paths)):
            raise InputError(f"models must be a path or a list of paths, not {given!r}")
        object.__setattr__(self, "models", tuple(path for path in paths if path))
        super().__post_init__()
        _check_choice("stereo_frame", self.stereo_frame, _STEREO_FRAMES)
        _check_choice("image_clock", self.image_clock, ("auto", "node", "own"))


@dataclass(frozen=True, kw_only=True)
class CameraSettings(_CommonSettings):
    """How a camera's topics are to be read."""

    pixels: str = parameter(
        "auto",
        "raw, rectified, or auto, which means rectified if the image topic's name contains 'rect'.",
        live=False,
    )
    compressed: bool = parameter(
        False,
        "Whether the image topic carries CompressedImage; implied if it ends in /compressed.",
        live=False,
    )
    use_depth: bool = parameter(True, "Whether to use the depth topic, if anything publishes it.")
    camera_frame: str = parameter(
        "", "The optical frame, where the driver names a wrong one or none; empty for the image's."
    )
    depth_unit: float = parameter(
        0.0,
        "Metres for each unit of depth; 0 for millimetres in 16 bits and metres in floats.",
        limits=(0.0, 1000.0),
    )
    depth_kind: str = parameter(
        "auto",
        "What the depth holds: z, range (the distance along each ray), or auto, which takes it as "
        "z and leaves it out if it seems to be range.",
    )
    depth_tolerance: float = parameter(
        0.02,
        "How far the stamps of an image and its depth may differ.",
        unit="s",
        limits=(0.0, 1.0),
    )
    pairing_timeout: float = parameter(
        0.25,
        "How long an image may wait for its depth.",
        unit="s",
        limits=(0.0, 60.0),
    )
    use_attention: bool = parameter(
        True, "Whether to search only where the estimator expects objects, between full sweeps."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_choice("pixels", self.pixels, _PIXEL_KINDS)
        _check_choice("depth_kind", self.depth_kind, DEPTH_KINDS)

    def is_rectified(self, image_topic: str) -> bool:
        """Whether the pixels on that topic follow CameraInfo's P and R, rather than K and D."""
        return "rect" in image_topic if self.pixels == "auto" else self.pixels == "rectified"


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
