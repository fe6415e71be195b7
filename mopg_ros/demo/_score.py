"""What the estimator said after each of the demo's views, beside the truth."""

from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array
from mopg_ros.demo.scene import DemoImage
from mopg_ros.geometry import quaternion
from mopg_ros.io.messages.fields import Message
from mopg_ros.io.messages.results import read_mixture
from mopg_ros.mixture import Mixture

HEADING = (
    "              uncertainty (RMS)       true error          grasp\n"
    "view  range   position  rotation   position  rotation   probability  flag"
)


@dataclass(frozen=True, eq=False)
class Step:
    """One view, and the belief after it. Pairs are a length and an angle, in mm and degrees."""

    number: int
    photo: DemoImage
    distance: float
    mixture: Mixture
    uncertainty: Array
    """The root mean square error that the belief expects of its heaviest mode."""
    error: Array
    """How far that mode really is from the truth."""
    grasp: Message

    @property
    def chance(self) -> str:
        """The grasp's probability, never rounded up to certainty."""
        return f"{self.grasp.probability:.1%}".replace("100.0", ">99.9")

    @property
    def flag(self) -> str:
        return "GRASP" if self.grasp.feasible else f"wait ({self.grasp.reason})"

    def __str__(self) -> str:
        figures = "".join(f"{mm:8.1f} mm{deg:9.2f}°" for mm, deg in (self.uncertainty, self.error))
        return f"{self.number:4d}{self.distance:5.2f} m{figures}{self.chance:>13}   {self.flag}"


def score(number: int, photo: DemoImage, found: Message, T_world_object: Array) -> Step:
    """Compare an ObjectPose with the true pose."""
    mixture = read_mixture(found.mixture)
    orientations, positions, covariances = mixture.pose_covariances()

    def offsets(position: Array, orientation: Array) -> Array:
        turn = quaternion.multiply(orientation, quaternion.conjugate(orientations[0]))
        parts = [position - positions[0], quaternion.to_rotation_vector(turn)]
        return np.asarray(np.linalg.norm(parts, axis=-1).T)

    within = np.diagonal(covariances, axis1=1, axis2=2).reshape(-1, 2, 3).sum(axis=2)
    uncertainty = np.sqrt(mixture.weights @ (within + offsets(positions, orientations) ** 2))
    error = offsets(T_world_object[:3, 3], quaternion.from_matrix(T_world_object[:3, :3]))
    distance = float(np.linalg.norm(photo.T_world_camera[:3, 3] - positions[0]))
    units = np.array([1e3, np.degrees(1)])
    return Step(number, photo, distance, mixture, uncertainty * units, error * units, found.grasp)
