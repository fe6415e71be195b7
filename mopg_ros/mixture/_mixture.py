"""The public face of the distribution: arguments are checked here, and kernels do the work."""

from __future__ import annotations

from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.checks import (
    as_batch,
    as_count,
    as_floats,
    as_generator,
    as_rotations,
    as_rows,
)
from mopg_ros.mixture._fit import fit_by_bic, fit_components
from mopg_ros.mixture._modes import find_modes
from mopg_ros.mixture._pose_moments import pose_moments
from mopg_ros.mixture._recharting import in_charts
from mopg_ros.mixture._reduce import heaviest, merge_two, reduce_components, selected
from mopg_ros.mixture._samples import as_samples, with_weight
from mopg_ros.mixture._sampling import sample_poses
from mopg_ros.mixture.operations.area import normalizers
from mopg_ros.mixture.operations.components import Components, centred, certain_at
from mopg_ros.mixture.operations.compose import compose_pairs, invert_each
from mopg_ros.mixture.operations.density import Terms, density_terms, log_densities
from mopg_ros.mixture.operations.drop import survivors
from mopg_ros.mixture.operations.fuse import fuse_components
from mopg_ros.mixture.operations.merge_costs import CRITERIA, Criterion
from mopg_ros.mixture.operations.pose_covariance import import_poses, to_poses
from mopg_ros.mixture.operations.validation import (
    VALID,
    as_shape,
    as_weights,
    error_for,
    standardize,
)


class Mixture:
    """A mixture of K projected Gaussians over poses that take a body frame to its parent frame.

    Each component is a Gaussian over (u, v, w, x, y, z). The rotation is the tangent point turned
    in the body frame by (u, v, w), the axis times tan(angle / 2). The translation (x, y, z) is in
    the parent frame, in metres. A mixture never changes: operations return new ones.

    Args:
        weights: (K,), not negative; they are scaled to sum to 1.
        tangent_points: (K, 4) quaternions, xyzw; they are scaled to unit length.
        means: (K, 6).
        covariances: (K, 6, 6), positive semi-definite. Zero means certain.

    Raises:
        InputError: here and in every method, for a bad argument, which the message names.
    """

    __slots__ = ("_components", "_normalizers", "_weights")
    _weights: Array
    _components: Components
    _normalizers: Array | None

    def __init__(
        self,
        weights: ArrayLike,
        tangent_points: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
    ) -> None:
        self._weights = as_weights(weights)
        count = len(self._weights)
        self._components = (
            as_shape("tangent_points", tangent_points, count, 4),
            as_shape("means", means, count, 6),
            as_shape("covariances", covariances, count, 6, 6),
        )
        self._normalizers = None
        problem, culprit = standardize(self._weights, *self._components)
        if problem != VALID:
            raise error_for(problem, culprit, "tangent_points", "means")

    @classmethod
    def of_arrays(cls, weights: Array, components: Components) -> Mixture:
        """For use inside the package: wrap valid arrays that nobody will change."""
        mixture = cls.__new__(cls)
        mixture._weights, mixture._components, mixture._normalizers = weights, components, None
        return mixture

    @classmethod
    def certain(cls, quaternion: ArrayLike, translation: ArrayLike) -> Mixture:
        """The pose with this quaternion (4,) and translation (3,), and no uncertainty."""
        point = as_rotations("quaternion", as_shape("quaternion", quaternion, 4))
        shift = as_batch("translation", as_shape("translation", translation, 3), 3)
        return cls.of_arrays(np.ones(1), certain_at((tuple(point), tuple(shift))))

    @classmethod
    def from_pose_covariance(
        cls, quaternion: ArrayLike, translation: ArrayLike, covariance: ArrayLike
    ) -> Mixture:
        """One geometry_msgs/PoseWithCovariance: shapes (4,), (3,), and (6, 6) or (36,)."""
        pose, spread = cls.certain(quaternion, translation), as_floats("covariance", covariance)
        if spread.shape not in ((6, 6), (36,)):
            raise InputError(f"covariance must have shape (6, 6) or (36,), not {spread.shape}")
        try:
            return cls.from_pose_covariances(
                [1], *pose.pose_covariances()[:2], spread.reshape(1, 6, 6)
            )
        except InputError as error:
            raise InputError(str(error).replace("covariances[0]", "covariance")) from None

    @classmethod
    def from_pose_covariances(
        cls,
        weights: ArrayLike,
        quaternions: ArrayLike,
        translations: ArrayLike,
        covariances: ArrayLike,
    ) -> Mixture:
        """One component for each pose, in order: shapes (K,), (K, 4), (K, 3) and (K, 6, 6).

        Covariances follow geometry_msgs/PoseWithCovariance: the translation in metres, then the
        rotation in radians about the parent frame's fixed axes.
        """
        shares = as_weights(weights)
        count = len(shares)
        points = as_shape("quaternions", quaternions, count, 4)
        positions = as_shape("translations", translations, count, 3)
        spreads, means = as_shape("covariances", covariances, count, 6, 6), np.zeros((count, 6))
        problem, culprit = import_poses(shares, points, positions, spreads, means)
        if problem != VALID:
            raise error_for(problem, culprit, "quaternions", "translations")
        return cls.of_arrays(shares, (points, means, spreads))

    @classmethod
    def fit(
        cls,
        quaternions: ArrayLike,
        translations: ArrayLike,
        n_components: int | None = None,
        *,
        rng: np.random.Generator | int | None = None,
        weights: ArrayLike | None = None,
        max_components: int = 20,
        max_iterations: int = 200,
        tolerance: float = 1e-6,
    ) -> Mixture:
        """Fit pose samples, (N, 4) and (N, 3) with optional weights (N,), by EM.

        Without n_components, the Bayesian information criterion chooses up to max_components.
        EM stops when the mean log likelihood changes by less than tolerance. Components come
        heaviest first. One that explains fewer than seven samples is left out, so there may be
        fewer than n_components.
        """
        samples = as_samples(quaternions, translations, weights)
        if n_components is None:
            method, count = fit_by_bic, as_count("max_components", max_components, 1)
        else:
            method, count = fit_components, as_count("n_components", n_components, 1)
            if count > (size := len(samples[0])):
                raise InputError(f"n_components must not exceed the number of samples, {size}")
        if not (isinstance(tolerance, Real) and tolerance >= 0.0):
            raise InputError(f"tolerance must be a number of at least 0, not {tolerance!r}")
        limit = as_count("max_iterations", max_iterations, 1)
        fitted = method(with_weight(samples), count, as_generator(rng), limit, tolerance)
        return cls.of_arrays(*heaviest(*fitted[:2], count))

    @property
    def arrays(self) -> Components:
        """For use inside the package: the components as kernels take them, not to be changed."""
        return self._components

    @property
    def weights(self) -> Array:
        """(K,), summing to 1."""
        return _read_only(self._weights)

    @property
    def tangent_points(self) -> Array:
        """(K, 4) unit quaternions, xyzw."""
        return _read_only(self._components[0])

    @property
    def means(self) -> Array:
        """(K, 6): the rotation in the chart, then the translation."""
        return _read_only(self._components[1])

    @property
    def covariances(self) -> Array:
        """(K, 6, 6), in the coordinates of the means."""
        return _read_only(self._components[2])

    @property
    def normalizers(self) -> Array:
        """(K,): the integral of each Gaussian over S3 x R3, to ten digits. 2 for a sharp one."""
        if self._normalizers is None:
            self._normalizers = normalizers(*self._components[1:])
        return _read_only(self._normalizers)

    def __len__(self) -> int:
        return len(self._weights)

    def __repr__(self) -> str:
        return f"<Mixture with weights {np.array2string(self._weights, precision=3, threshold=8)}>"

    def pose_covariances(self) -> tuple[Array, Array, Array]:
        """Each component's quaternion (K, 4), translation (K, 3) and covariance (K, 6, 6).

        The inverse of `from_pose_covariances`. The covariance is to first order in the angle.
        """
        return to_poses(self._components)

    def moments(self) -> tuple[Array, Array, Array]:
        """The whole mixture as one geometry_msgs/PoseWithCovariance: (4,), (3,) and (6, 6).

        The quaternion is the chordal mean. The covariance is the second moment of the translation
        and of the rotation vector about that mean. With distant modes, use `modes` instead.
        """
        return pose_moments(self._weights, self._components)

    def modes(self) -> tuple[Array, Array, Array]:
        """The peaks, highest first: quaternions (M, 4), translations (M, 3) and weights (M,).

        Each component climbs from its mean, and gives its weight to the peak that it reaches.
        """
        return find_modes(self._weights, self._density_terms())

    def log_pdf(self, quaternions: ArrayLike, translations: ArrayLike) -> Array:
        """The log of `pdf`, which stays finite far out where that is 0."""
        shape, poses = as_rows(
            quaternions=as_rotations("quaternions", quaternions),
            translations=as_batch("translations", translations, 3),
        )
        return log_densities(self._density_terms(), *poses).reshape(shape)

    def pdf(self, quaternions: ArrayLike, translations: ArrayLike) -> Array:
        """The density (...,) at poses (..., 4) and (..., 3), whose leading axes broadcast.

        It integrates to 1 over the whole unit sphere S3, of area 2π², times R3.
        """
        densities: Array = np.exp(self.log_pdf(quaternions, translations))
        return densities

    def sample(self, n: int, rng: np.random.Generator | int | None = None) -> tuple[Array, Array]:
        """Independent draws from `pdf`: quaternions (n, 4) and translations (n, 3)."""
        return sample_poses(self._weights, self._components, as_count("n", n, 0), as_generator(rng))

    def change_chart(self, tangent_points: ArrayLike) -> Mixture:
        """The same in the charts at (K, 4) or (4,) quaternions, to first order at each mean."""
        return self.of_arrays(self._weights, in_charts(self._components, tangent_points))

    def centred(self) -> Mixture:
        """Each component in the chart at its own mean rotation, which becomes zero."""
        return self.of_arrays(self._weights, centred(self._components))

    def compose(self, other: Mixture) -> Mixture:
        """T_self T_other for independent poses. Pair (i, j) is component i * len(other) + j.

        Exact if self is certain. Otherwise the translation has the moments that self's rotation
        gives it by swinging other's, and the rest is to first order about each pair's means.
        """
        as_mixture("other", other)
        weights = np.outer(self._weights, other._weights).ravel()
        return self.of_arrays(weights, compose_pairs(self._components, other._components))

    def inverse(self) -> Mixture:
        """The pose of the parent frame in the body frame, to first order about each mean."""
        return self.of_arrays(self._weights, invert_each(self._components))

    def fuse(
        self, other: Mixture, *, weighting: Literal["exact", "alpha_delta"] = "exact"
    ) -> Mixture:
        """The normalised product of the densities. Pair (i, j) is component i * len(other) + j.

        "exact" weighs a pair by the integral of its product. "alpha_delta" is the original
        heuristic, which looks only at the angle and the Mahalanobis distance between the two.
        """
        return self.fuse_with_evidence(other, weighting=weighting)[0]

    def fuse_with_evidence(
        self, other: Mixture, *, weighting: Literal["exact", "alpha_delta"] = "exact"
    ) -> tuple[Mixture, float]:
        """`fuse`, and the log of the integral of the densities' product, whatever the weighting.

        The more the two contradict each other, the lower that is.
        """
        as_mixture("other", other)
        weights, components, log_evidence = fuse_components(
            self._weights, self._components, other._weights, other._components, weighting
        )
        return self.of_arrays(weights, components), log_evidence

    def merge(self, i: int, j: int) -> Mixture:
        """Replace two components with one that has their moments, in the place of the earlier."""
        if max(as_count("i", i, 0), as_count("j", j, 0)) >= len(self) or i == j:
            raise InputError(f"i and j must differ and be below {len(self)}, not {i} and {j}")
        return self.of_arrays(*merge_two(self._weights, self._components, i, j))

    def drop(self, max_mass: float = 0.0, *, keep: int | None = None) -> tuple[Mixture, float]:
        """Remove the lightest components within max_mass in total, and more if over keep remain.

        Returns the rest, in order and renormalised, and the mass dropped. No event's probability
        changes by more than that mass. The heaviest component always stays.
        """
        if not (isinstance(max_mass, Real) and 0.0 <= max_mass <= 1.0):
            raise InputError(f"max_mass must be between 0 and 1, not {max_mass!r}")
        most = len(self) if keep is None else as_count("keep", keep, 1)
        kept, mass = survivors(self._weights, float(max_mass), most)
        return self.of_arrays(*selected(self._weights, self._components, np.sort(kept))), mass

    def reduce(self, n: int, *, criterion: Criterion = "runnalls") -> Mixture:
        """At most n components, heaviest first, by merging the cheapest pair again and again.

        The cost is a bound on the Kullback-Leibler divergence ("runnalls") or on its symmetric
        form ("symmetric_kl"), the distance of the means under the whole mixture's covariance
        ("salmond"), or the integral squared difference that the merge makes ("isd").

        Surplus components that weigh under 1e-9 together are dropped instead. A merge keeps
        moments, so a light, distant component widens its partner: `drop` first to avoid that.
        """
        n = as_count("n", n, 1)
        if criterion not in CRITERIA:
            raise InputError(f"criterion must be one of {CRITERIA}, not {criterion!r}")
        return self.of_arrays(*reduce_components(self._weights, self._components, n, criterion))

    def _density_terms(self) -> Terms:
        return density_terms(self._weights, self._components, self.normalizers.copy())


def _read_only(array: Array) -> Array:
    # The array itself stays writable, because Numba would compile each kernel for both kinds.
    view = array.view()
    view.setflags(write=False)
    return view


def as_mixture(name: str, value: object) -> Mixture:
    if not isinstance(value, Mixture):
        raise InputError(f"{name} must be a Mixture, not {type(value).__name__}")
    return value
