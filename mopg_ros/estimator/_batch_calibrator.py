"""Collecting what a recording's images show, to calibrate their cameras afterwards."""

from collections import defaultdict
from collections.abc import Sequence

from mopg_ros._common import Array, InputError
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator.detection import ImageSearch
from mopg_ros.estimator.matching import Catalog
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, Keyframe, Trajectory, pose_from_matrix
from mopg_ros.estimator.tracking import Recording
from mopg_ros.values import Features, ObjectModel
from mopg_ros.vision.descriptor_index import Layout


class BatchCalibrator:
    """It holds no beliefs about the objects, so it works with any mount."""

    def __init__(
        self, models: Sequence[ObjectModel], settings: EstimatorSettings | None = None
    ) -> None:
        self.models, self.settings = models, settings or EstimatorSettings()
        self.recordings: dict[str, Recording] = defaultdict(Recording)
        self._catalog = Catalog(models, Layout.of)

    def add_camera_pose(self, stamp: float, T_fixed_camera: Array, camera_name: str = "") -> None:
        self.recordings[camera_name].poses.append((stamp, T_fixed_camera))

    def update(
        self,
        features: Features,
        stamp: float,
        T_fixed_camera: Array | None = None,
        camera_name: str = "",
    ) -> None:
        """An image that is no newer than its camera's last is left out."""
        if T_fixed_camera is None:
            raise InputError("calibrating takes the camera's pose in a fixed frame, from tf")
        recording, pose = self.recordings[camera_name], pose_from_matrix(T_fixed_camera)
        if recording.poses and stamp <= recording.poses[-1][0]:
            return
        self.add_camera_pose(stamp, T_fixed_camera, camera_name)
        frame = FrameInfo(stamp, camera_name, features.camera, pose, True, False, Trajectory())
        image = ImageSearch(features, self._catalog, self.settings, 1)
        found = Perception(image, self.settings, posed=True).whole_frame()
        recording.add([Keyframe(measurement, frame) for measurement in found])
