"""Calibrating one fixed camera by the arm in its depth."""

from mopg_ros._common import Array, InputError
from mopg_ros.estimator.scene.arm import ArmSightings, Figure, balls_of
from mopg_ros.estimator.smoothing import FrameInfo, Trajectory, pose_from_matrix
from mopg_ros.estimator.tracking import BatchCalibration
from mopg_ros.values import Features, Posture, Robot

_ADVICE = "more postures all over the picture, and an arm that moves while it is seen"
# Radians round a scene within which a camera stands still.
_AT_REST = 0.002


class ArmCalibrator:
    """The camera's declared pose must be within about 3 degrees and 4 cm."""

    def __init__(self) -> None:
        self._sightings = ArmSightings()
        self._first: FrameInfo | None = None

    def update(
        self,
        features: Features,
        stamp: float,
        T_fixed_camera: Array,
        robot: Robot,
        posture: Posture,
    ) -> None:
        pose, picture = pose_from_matrix(T_fixed_camera), features.picture
        frame = FrameInfo(stamp, "", features.camera, pose, True, False, Trajectory())
        self._first = self._first or frame
        if frame.step_to(self._first, 1.0) > _AT_REST:
            raise InputError("the arm calibrates only a camera that stands still; give --models")
        if picture and tuple(picture.region) == features.camera.region:
            self._sightings.add(Figure(robot, posture, balls_of(robot)), picture, frame)

    def solve(self) -> BatchCalibration:
        if not self._sightings:
            raise InputError(
                "no depth shows the arm where it should be; it must be well in view, and the "
                "camera's pose on tf right to about 3 degrees and 4 cm"
            )
        return BatchCalibration(self._sightings.errors(), len(self._sightings), 0.0, _ADVICE)
