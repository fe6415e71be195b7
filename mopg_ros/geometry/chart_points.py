"""Tangent charts for kernels. The point g of the chart at q0 is the rotation q0 (g, 1)."""

import math

from mopg_ros._jit import kernel
from mopg_ros.geometry.matrices import Matrix, cross_matrix, scaled
from mopg_ros.geometry.vectors import (
    Quaternion,
    Vector,
    add,
    conjugate,
    from_gibbs,
    multiply,
    normalized,
    scale,
)

# A half turn has no chart point. One this far out stands in for it, so that results stay finite.
FARTHEST = 1e30


@kernel
def _perspective(w: float) -> float:
    return 1.0 / w if abs(w) * FARTHEST > 1.0 else math.copysign(FARTHEST, w)


@kernel
def to_chart(tangent_point: Quaternion, q: Quaternion) -> Vector:
    x, y, z, w = multiply(conjugate(tangent_point), q)
    return scale((x, y, z), _perspective(w))


@kernel
def from_chart(tangent_point: Quaternion, point: Vector) -> Quaternion:
    return multiply(tangent_point, from_gibbs(point))


@kernel
def change_chart(old: Quaternion, new: Quaternion, point: Vector) -> tuple[Vector, Matrix]:
    """A point of the chart at old in the chart at new, and the Jacobian of that map."""
    turn = multiply(conjugate(new), old)
    axis, cosine = (turn[0], turn[1], turn[2]), turn[3]
    x, y, z, w = multiply(turn, (point[0], point[1], point[2], 1.0))
    perspective = _perspective(w)
    moved = scale((x, y, z), perspective)
    twist = cross_matrix(axis)
    jacobian = (
        add(add((cosine, 0.0, 0.0), twist[0]), scale(axis, moved[0])),
        add(add((0.0, cosine, 0.0), twist[1]), scale(axis, moved[1])),
        add(add((0.0, 0.0, cosine), twist[2]), scale(axis, moved[2])),
    )
    return moved, scaled(jacobian, perspective)


@kernel
def canonical(q: Quaternion) -> Quaternion:
    """Of q and -q, the one whose first non-zero entry in the order w, x, y, z is positive."""
    leading = q[3] if q[3] != 0.0 else q[0] if q[0] != 0.0 else q[1] if q[1] != 0.0 else q[2]
    return q if leading > 0.0 else (-q[0], -q[1], -q[2], -q[3])


@kernel
def balance_point(p: Quaternion, q: Quaternion, share: float) -> Quaternion:
    """The tangent point in whose chart (1 - share) p + share q is zero, for 0 < share < 1."""
    x, y, z, w = canonical(multiply(conjugate(p), q))
    # The root of (1 - share) tan a = share tan b, where a + b is the arc from p to q.
    root = math.sqrt(w * w + 4.0 * share * (1.0 - share) * (x * x + y * y + z * z))
    return multiply(p, normalized((2.0 * share * x, 2.0 * share * y, 2.0 * share * z, w + root)))
