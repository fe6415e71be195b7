"""A quick fit of thousands of rough poses to a sketch of the model, which ranks them."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.estimator.detection import ROW, robust_weight, set_row, step
from mopg_ros.estimator.modalities import (
    Layer,
    Lens,
    Sensor,
    colour_at,
    depth_at,
    deviation_at,
    hue_misfit,
    hue_of,
    pixel_at,
    restraint_rows,
    shows,
    tone_of,
)
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.estimator.recognition._views import Views
from mopg_ros.geometry.matrices import apply, rotation_matrix
from mopg_ros.geometry.poses import inverted, pose_in_row
from mopg_ros.geometry.vectors import (
    ORIGIN,
    Vector,
    add,
    dot,
    put,
    scale,
    subtract,
    unit,
    vector_at,
)
from mopg_ros.values import ScaledPose

_REACH, _FIXED_SCALE = 3, 1e12


class Evidence(NamedTuple):
    edges: Array
    """As in `EdgeMap`."""
    layer: Layer
    """At the size of those."""
    unexplained: Array
    """(H, W) 1 where no ground and no object explains the picture."""
    unexplained_lens: Lens
    sensor: Sensor
    white: float
    """As in `Canvas`."""


@kernel
def polished(poses: Array, views: Views, axes: Array, evidence: Evidence, slacks: Array) -> Array:
    """(N, 8) for poses (N, 7): each after a step at each slack but the last, and then its score,
    which is up to about 2.

    The axes are those of `restraint_axes`.
    """
    found, rows = np.empty((len(poses), 8)), np.empty(tuning.EDGES + tuning.SAMPLES + 6, ROW)
    largest = max(views.areas)
    for k in range(len(poses)):
        pose = pose_in_row(poses[k]) + (1.0,)
        restraint = restraint_rows(pose, views.radius, axes)
        for i in range(len(restraint)):
            rows[i] = restraint[i]
        for slack in slacks[:-1]:
            view = _nearest_view(pose, views)
            count = _compare(pose, views, view, evidence, slack * views.radius, rows)[1]
            moved = step(pose, rows[:count], _FIXED_SCALE)[0]
            pose = moved if moved[1][2] > views.radius else pose
        view, slack = _nearest_view(pose, views), slacks[-1] * views.radius
        score = _compare(pose, views, view, evidence, slack, rows)[0]
        score += _compare_colours(pose, views, view, evidence)
        # A sliver fits anywhere, and so does a shape that is small against the noise.
        gate = _gate(evidence.sensor, pose[1][2], slack) * (evidence.layer.depth.size > 1)
        score *= (views.areas[view] / largest) ** 0.25 / (1 + (2 * gate / views.radius) ** 2)
        put(found[k], pose[0] + pose[1] + (score,))
    return found


@kernel
def _nearest_view(pose: ScaledPose, views: Views) -> int:
    eye, view, nearest = unit(inverted(pose[:2])[1]), 0, -1.0
    for v in range(len(views.eyes)):
        cosine = dot(eye, vector_at(views.eyes, v))
        if cosine > nearest:
            view, nearest = v, cosine
    return view


@kernel
def _gate(sensor: Sensor, depth: float, slack: float) -> float:
    return slack + 2 * deviation_at(sensor, depth) + sensor.edge_width * depth / 2


@kernel
def _compare(
    pose: ScaledPose, views: Views, view: int, evidence: Evidence, slack: float, rows: Array
) -> tuple[float, int]:
    """The score, and the number of rows. The first six are left as they are."""
    gate = _gate(evidence.sensor, pose[1][2], slack)
    by_edges, count = _compare_edges(pose, views.edges[view], evidence, slack, gate, rows, 6)
    by_depth, count = _compare_depths(pose, views.samples[view], evidence, gate, rows, count)
    return by_edges + by_depth, count


@kernel
def _compare_edges(
    pose: ScaledPose,
    edges: Array,
    evidence: Evidence,
    slack: float,
    gate: float,
    rows: Array,
    count: int,
) -> tuple[float, int]:
    """The mean agreement of the edges in sight. Depth that goes on past the outline lowers it."""
    turn, total, in_sight = rotation_matrix(pose[0]), 0.0, 0.0
    gradients, (_, lens, depth, depth_lens) = evidence[:2]
    stride = max(slack / pose[1][2], 1.5 / lens.fx) / _REACH
    for i in range(len(edges)):
        x, y, z = add(apply(turn, vector_at(edges, i)), pose[1])
        u, v, _ = apply(turn, (edges[i, 3], edges[i, 4], edges[i, 5]))
        x, y, length = x / z, y / z, math.sqrt(u * u + v * v) + 1e-9
        u, v, outside = u / length, v / length, 1.5 * gate / z * edges[i, 6]
        beside = pixel_at(depth, depth_lens, x + u * outside, y + v * outside)
        if 0 < beside < z - 3 * gate:
            continue
        best, offset = -1.0, 0.0
        for k in range(-_REACH, _REACH + 1):
            column = (x + k * stride * u) * lens.fx + lens.cx + 0.5
            row = (y + k * stride * v) * lens.fy + lens.cy + 0.5
            agreement = -0.02 * k * k
            if 0 <= column < gradients.shape[1] and 0 <= row < gradients.shape[0]:
                cosine, sine = (
                    gradients[int(row), int(column), 0],
                    gradients[int(row), int(column), 1],
                )
                agreement += cosine * (u * u - v * v) + sine * 2 * u * v
            if agreement > best:
                best, offset = agreement, k * stride
        within = pixel_at(depth, depth_lens, x - u * outside, y - v * outside)
        total += best - 0.7 * edges[i, 6] * (within > 0 and abs(beside - within) < gate / 2)
        in_sight += 1
        if best > 0.2:
            weight = best * robust_weight(offset, (_REACH * stride) ** 2)
            direction = scale((u, v, -u * x - v * y), weight / z)
            set_row(rows[count], direction, vector_at(edges, i), 1.0, -offset * weight)
            count += 1
    return total / math.sqrt((in_sight + 1) * len(edges)), count


@kernel
def _compare_depths(
    pose: ScaledPose, samples: Array, evidence: Evidence, gate: float, rows: Array, count: int
) -> tuple[float, int]:
    """The share of the points whose depth fits. Seeing past one counts against it."""
    turn, total = rotation_matrix(pose[0]), 0.0
    _, (_, _, depth, depth_lens), free, free_lens = evidence[:4]
    for i in range(len(samples)):
        x, y, z = add(apply(turn, vector_at(samples, i)), pose[1])
        x, y, normal = x / z, y / z, apply(turn, (samples[i, 3], samples[i, 4], samples[i, 5]))
        reading = pixel_at(depth, depth_lens, x, y)
        gap = (reading - z) * max(-dot(normal, (x, y, 1.0)), 0.3)
        if reading > 0 and abs(gap) < 2 * gate:
            weight = robust_weight(gap, (gate / 2) ** 2)
            set_row(rows[count], scale(normal, weight), vector_at(samples, i), 1.0, gap * weight)
            count += 1
        is_free = reading > 0 and pixel_at(free, free_lens, x, y) > 0
        total += is_free * max(1 - (gap / gate) ** 2, 0.0) - 2 * (gap > gate)
    return total / len(samples), count


@kernel
def _compare_colours(pose: ScaledPose, views: Views, view: int, evidence: Evidence) -> float:
    """How much better the model's colours fit on it than just outside its outline, less the edges
    that cross its surface."""
    turn, z, samples = rotation_matrix(pose[0]), pose[1][2], views.samples[view]
    mean, inside, outside, busy = ORIGIN, 0.0, 0.0, 0.0
    for i in range(len(samples)):
        own = samples[i, 6], samples[i, 7], samples[i, 8]
        point, mean = add(apply(turn, vector_at(samples, i)), pose[1]), add(mean, own)
        if samples[i, 9]:
            inside += _colour_fit_at(evidence, point, own, z - views.radius)
        busy += _strength_at(evidence, point)
    edges, mean = views.edges[view], scale(mean, 1 / len(samples))
    for i in range(len(edges) if inside else 0):
        across = scale((edges[i, 3], edges[i, 4], edges[i, 5]), 0.12 * views.radius)
        point = add(apply(turn, add(vector_at(edges, i), across)), pose[1])
        outside += edges[i, 6] * _colour_fit_at(evidence, point, mean, z + views.radius)
    return (inside - tuning.BUSY * busy) / len(samples) - outside / len(edges) / 2


@inlined
@kernel
def _strength_at(evidence: Evidence, point: Vector) -> float:
    """From 0 to 1, of an edge in any direction."""
    x, y, lens = point[0] / point[2], point[1] / point[2], evidence.layer.lens
    cosine, sine = (
        pixel_at(evidence.edges[..., 0], lens, x, y),
        pixel_at(evidence.edges[..., 1], lens, x, y),
    )
    return cosine * cosine + sine * sine


@inlined
@kernel
def _colour_fit_at(evidence: Evidence, point: Vector, own: Vector, nearest: float) -> float:
    """0 beyond the picture, and where the depth is nearer than that."""
    layer, x, y = evidence.layer, point[0] / point[2], point[1] / point[2]
    if not shows(layer, x, y) or 0 < depth_at(layer, x, y) < nearest:
        return 0.0
    red, green, blue = (
        colour_at(layer, x, y, 0),
        colour_at(layer, x, y, 1),
        colour_at(layer, x, y, 2),
    )
    return colour_fit((red[0], green[0], blue[0]), evidence.white, own)


@kernel
def colour_fit(seen: Vector, white: float, own: Vector) -> float:
    """From 0 to 1. Shade leaves the tone loose."""
    hue, shade = hue_of(own), tone_of(seen, white) - tone_of(own, 255.0)
    misfit = hue_misfit(subtract(hue_of(seen), hue), hue) / 2
    return 1 / (1 + misfit + (shade / tuning.TONE_ERROR) ** 2)
