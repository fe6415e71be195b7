"""A calibrated camera: pixels to rays and back, in OpenCV's optical axes."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from mopg_ros._common import Array, InputError

_COEFFICIENT_COUNTS = {
    "plumb_bob": (4, 5, 8, 12, 14),
    "rational_polynomial": (4, 5, 8, 12, 14),
    "equidistant": (4,),
}
_CONVERGED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-6)


@dataclass(frozen=True, eq=False)
class Camera:
    """The calibration of the pixels as they are delivered, after any binning or cropping.

    `matrix` is K for raw pixels and the left 3x3 of P for rectified ones. `rectification`
    is CameraInfo's R, which turns the optical frame into the one the pixels were rectified to.
    """

    matrix: Array
    width: int
    height: int
    distortion: Array = field(default_factory=lambda: np.zeros(0))
    model: str = "plumb_bob"
    rectification: Array = field(default_factory=lambda: np.eye(3))

    def __post_init__(self) -> None:
        for name in ("matrix", "rectification", "distortion"):
            values = np.array(getattr(self, name), float).ravel()
            if not np.isfinite(values).all():
                raise InputError(f"the camera's {name} holds NaN or infinity")
            if name != "distortion" and values.size != 9:
                raise InputError(f"the camera's {name} has {values.size} numbers, not 9")
            object.__setattr__(self, name, values if name == "distortion" else values.reshape(3, 3))
        if min(self.matrix[0, 0], self.matrix[1, 1]) <= 0 or abs(self.matrix[2, 2] - 1) > 1e-6:
            raise InputError("camera is not calibrated: its matrix has no positive focal length")
        if min(self.width, self.height) <= 0:
            raise InputError(f"the camera's image size is {self.width}x{self.height}")
        if np.abs(self.rectification @ self.rectification.T - np.eye(3)).max() > 1e-3:
            raise InputError("the camera's rectification is not a rotation")
        if self._distorts:
            self._check_distortion()

    @classmethod
    def centred(cls, focal: float, width: int, height: int) -> "Camera":
        """A pinhole that looks through the middle of its image."""
        x, y = (width - 1) / 2, (height - 1) / 2
        return cls(np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]), width, height)

    def refocused(self, scale: float) -> "Camera":
        """With a focal length so many times as long."""
        return self if scale == 1 else replace(self, matrix=self.matrix * [scale, scale, 1])

    def resized(self, width: int, height: int) -> "Camera":
        """For its image scaled to that size."""
        factors = np.array([width / self.width, height / self.height])
        matrix = np.diag([*factors, 1]) @ self.matrix
        matrix[:2, 2] += (factors - 1) / 2
        return replace(self, matrix=matrix, width=width, height=height)

    def turned(self, quarters: int) -> "Camera":
        """For its image turned clockwise by so many quarters, and its optical frame with it."""
        if quarters % 4 == 0:
            return self
        (fx, _, cx), (_, fy, cy), _ = self.matrix.tolist()
        turn, distortion = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), self.distortion.copy()
        if self.model != "equidistant" and len(distortion):
            distortion[2:4] = distortion[3], -distortion[2]
        matrix = np.array([[fy, 0, self.height - 1 - cy], [0, fx, cx], [0, 0, 1]])
        rectification = turn @ self.rectification @ turn.T
        once = Camera(matrix, self.height, self.width, distortion, self.model, rectification)
        return once.turned(quarters - 1)

    def _check_distortion(self) -> None:
        if self.model not in _COEFFICIENT_COUNTS:
            known = ", ".join(_COEFFICIENT_COUNTS)
            raise InputError(f"distortion model {self.model!r} is not one of {known}")
        if len(self.distortion) not in _COEFFICIENT_COUNTS[self.model]:
            raise InputError(f"{len(self.distortion)} coefficients do not fit {self.model}")

    @cached_property
    def _inverse(self) -> Array:
        (fx, skew, cx), (_, fy, cy), _ = self.matrix.tolist()
        slopes = np.array([[1 / fx, -skew / (fx * fy)], [0, 1 / fy]])
        return np.column_stack([slopes, -slopes @ [cx, cy]])

    @cached_property
    def _is_turned(self) -> bool:
        return bool(self.rectification.trace() < 3)

    @cached_property
    def _distorts(self) -> bool:
        # A fisheye with all coefficients zero is still no pinhole.
        return bool(self.distortion.any() or (self.model == "equidistant" and self.distortion.size))

    @cached_property
    def is_pinhole(self) -> bool:
        """Whether its focal lengths and centre are all there is to it."""
        return not (self._distorts or self._is_turned or self.matrix[0, 1])

    @property
    def region(self) -> tuple[int, int, int, int]:
        """x, y, width and height of its whole image."""
        return 0, 0, self.width, self.height

    @cached_property
    def focal(self) -> float:
        """The mean focal length, in pixels."""
        return float(self.matrix[0, 0] + self.matrix[1, 1]) / 2

    def normalize(self, pixels: Array) -> Array:
        """Pixels (N, 2) to (x / z, y / z) in the optical frame."""
        pixels = np.asarray(pixels, float)
        if not pixels.size:
            return np.zeros((0, 2))
        # NumPy is slow over rows as short as these.
        rows = pixels.reshape(1, -1, pixels.shape[-1])
        points: Array = cv2.transform(rows, self._inverse).reshape(pixels.shape)
        if self._distorts:
            points = self._undistort(points[:, None]).reshape(-1, 2)
        if self._is_turned:
            rays = points @ self.rectification[:2] + self.rectification[2]
            points = rays[:, :2] / rays[:, 2:]
        return points

    def _undistort(self, points: Array) -> Array:
        if self.model == "equidistant":
            return np.asarray(cv2.fisheye.undistortPoints(points, np.eye(3), self.distortion))
        # OpenCV's default of five iterations is pixels off at the edge of a wide lens.
        arguments = (points, np.eye(3), self.distortion)
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
        return np.asarray(undistort(*arguments, R=None, P=None, criteria=_CONVERGED))

    def project(self, points: Array) -> Array:
        """Points (N, 3) in the optical frame to pixels (N, 2); NaN behind the camera."""
        rays = points @ self.rectification.T
        rays = rays / np.where(rays[:, 2:] > 1e-9, rays[:, 2:], np.nan)
        plane = rays[:, :2]
        if self._distorts and len(points):
            project = (
                cv2.fisheye.projectPoints if self.model == "equidistant" else cv2.projectPoints
            )
            zero = np.zeros(3)
            plane = project(rays[:, None], zero, zero, np.eye(3), self.distortion)[0][:, 0]
        return np.asarray(plane @ self.matrix[:2, :2].T + self.matrix[:2, 2])
