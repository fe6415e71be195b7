"""Each visible patch of a surface against the picture: its texture, its colour and its depth.

Light is unknown, so texture is compared by correlation, which no gain or offset changes. A patch's
pixels share their errors, so it gives one shift in the image and one in depth, as a match would.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.detection import ROW, robust_weight, set_row
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._canvas import Layer, colour_at, depth_at, shows
from mopg_ros.estimator.modalities._sensor import Sensor, deviation_at
from mopg_ros.estimator.modalities._smear import smear_of
from mopg_ros.estimator.modalities._surfels import SurfelLevel
from mopg_ros.estimator.modalities._visibility import Visibility, cell_at
from mopg_ros.geometry.vectors import ORIGIN, add, as_vector, put, rotate, scale, unit
from mopg_ros.values import Record, ScaledPose, record_type

PATCH = record_type(
    [
        ("spot", float, 3),  # x / z, y / z and z
        ("lever", float, 3),
        ("area", float),  # its visible points, over those of a whole patch
        ("texture", float),  # how much contrast the model has there, from 0 to 1
        ("contrast", float),  # and how much the picture has
        ("correlation", float),
        ("expected", float, 3),  # the mean colour, or 0 if it is not known
        ("seen", float, 3),
        ("on", float),  # shares of its points whose depth is on the surface,
        ("snug", float),  # on it to within the noise,
        ("before", float),  # in front of it,
        ("behind", float),  # and behind it
        ("gap", float),  # metres by which those on it are off it on average, beyond any smear
    ]
)


@kernel
def compare_patches(
    pose: ScaledPose,
    surfels: SurfelLevel,
    visibility: Visibility,
    layer: Layer,
    sensor: Sensor,
    slack: float,
    stray: float,
) -> tuple[Array, Array]:
    """PATCH records, and their rows. The pose may still be off by `slack` metres, and the
    texture by `stray` against the surface."""
    patches, rows = np.zeros(len(surfels.starts), PATCH), np.empty(3 * len(surfels.starts), ROW)
    spots, smear = visibility.spots, smear_of(visibility.buffer, layer, sensor.edge_width)
    shown, count, row_count = np.empty(len(spots), np.int64), 0, 0
    for k in range(len(surfels.starts) - 1):
        patch, n, lever = patches[count], 0, ORIGIN
        for i in range(surfels.starts[k], surfels.starts[k + 1]):
            if spots[i, 3] > tuning.LEAST_FACING and shows(layer, spots[i, 0], spots[i, 1]):
                shown[n], n, lever = i, n + 1, add(lever, as_vector(surfels.points[i]))
        if n < tuning.LEAST_POINTS:
            continue
        lever = scale(lever, 1 / n)
        x, y, z = add(scale(rotate(pose[0], lever), pose[2]), pose[1])
        put(patch.lever, lever)
        put(patch.spot, (x / z, y / z, z))
        patch.area, count = min(n / tuning.PATCH_SIDE**2, 1.0), count + 1
        if layer.depth.size > 1:
            depths, row = (visibility, smear, layer, sensor), rows[row_count]
            row_count += _compare_depth(pose, surfels, shown[:n], depths, slack, patch, row)
        if patch.before < 0.5:
            row_count += _compare_texture(
                surfels, spots, shown[:n], layer, slack + stray, patch, rows[row_count:]
            )
    return patches[:count], rows[:row_count]


@kernel
def _compare_depth(
    pose: ScaledPose,
    surfels: SurfelLevel,
    shown: Array,
    depths: tuple[Visibility, Array, Layer, Sensor],
    slack: float,
    patch: Record,
    row: Record,
) -> int:
    """Along the normal. Returns how many rows it gives. A reading is on the surface anywhere from
    its sharp depth to its smeared one."""
    visibility, smear, layer, sensor = depths
    spots, variance = visibility.spots, deviation_at(sensor, patch.spot[2]) ** 2
    gate = tuning.DEPTH_GATE * math.sqrt(variance + (surfels.spacing / 3) ** 2) + slack
    total, sharp, smeared, normal, share = 0.0, 0.0, 0.0, ORIGIN, 1 / len(shown)
    for i in shown:
        depth = depth_at(layer, spots[i, 0], spots[i, 1])
        if depth > 0:
            blur = smear[cell_at(visibility.buffer, spots[i, 0], spots[i, 1])]
            miss, facing = depth - spots[i, 2] - blur, max(spots[i, 3], 0.4)
            gap, room = miss * facing, gate + abs(blur) * facing
            patch.before += share * (gap < -room)
            patch.behind += share * (gap > room)
            if abs(gap) <= room:
                patch.on, total = patch.on + share, total + share * miss * spots[i, 3]
                patch.snug += share * math.exp(-(gap**2) / (variance + (blur * facing) ** 2))
                sharp += share * (miss + blur) * spots[i, 3]
                smeared += share * (blur * facing / 2) ** 2
                normal = add(normal, as_vector(surfels.normals[i]))
    if patch.on < 0.5:
        return 0
    gap, variance = total / patch.on, variance + smeared / patch.on
    patch.gap = max(min(total, sharp), -max(total, sharp), 0.0) / patch.on
    # A depth camera smooths over a window, in which all patches together count once.
    side = tuning.PATCH_SIDE * surfels.spacing / patch.spot[2]
    own = min((side / tuning.DEPTH_WINDOW) ** 2 * patch.area * patch.on, 1.0)
    weight = math.sqrt(own) * robust_weight(gap, variance + slack**2)
    direction = scale(rotate(pose[0], unit(normal)), weight)
    set_row(row, direction, as_vector(patch.lever), 1.0, gap * weight)
    return 1


@kernel
def _compare_texture(
    surfels: SurfelLevel,
    spots: Array,
    shown: Array,
    layer: Layer,
    slack: float,
    patch: Record,
    rows: Array,
) -> int:
    """By one step of Lucas and Kanade. Returns how many rows it gives."""
    # The centred sums of products of: the model, the picture, and its slopes by x and y.
    mm = mp = pp = xx = xy = yy = xm = ym = xp = yp = 0.0
    for i in shown:
        if surfels.colours[i, 3] < 254:
            return 0
    n = len(shown)
    for channel in range(3):
        ms = ps = xs = ys = 0.0
        for i in shown:
            m, (p, x, y) = (
                surfels.colours[i, channel],
                colour_at(layer, spots[i, 0], spots[i, 1], channel),
            )
            ms, ps, xs, ys = ms + m, ps + p, xs + x, ys + y
            mm, mp, pp, xx, xy, yy = (
                mm + m * m,
                mp + m * p,
                pp + p * p,
                xx + x * x,
                xy + x * y,
                yy + y * y,
            )
            xm, ym, xp, yp = xm + x * m, ym + y * m, xp + x * p, yp + y * p
        mm, mp, pp = mm - ms * ms / n, mp - ms * ps / n, pp - ps * ps / n
        xx, xy, yy = xx - xs * xs / n, xy - xs * ys / n, yy - ys * ys / n
        xm, ym, xp, yp = xm - xs * ms / n, ym - ys * ms / n, xp - xs * ps / n, yp - ys * ps / n
        patch.expected[channel], patch.seen[channel] = ms / n, ps / n
    mm, pp = max(mm, 0.0) + 1e-3, max(pp, 0.0) + 3 * n * tuning.GRAIN**2
    faint = 3 * n * tuning.FAINT_TEXTURE**2
    patch.texture, patch.contrast = mm / (mm + faint), pp / (pp + faint)
    patch.correlation = mp / math.sqrt(mm * pp)
    trust = (
        patch.texture * patch.area * min((patch.correlation - tuning.LEAST_CORRELATION) / 0.4, 1.0)
    )
    if trust < 0.05:
        return 0
    gain, (x, y, z) = math.sqrt(pp / mm), as_vector(patch.spot)
    misfit = 2 * pp * (1 - patch.correlation) / tuning.FREE_SAMPLES
    floor = (tuning.TEXTURE_ERROR * max(1 / layer.lens.fx, surfels.spacing / z / 2)) ** 2 + (
        slack / z
    ) ** 2
    angle = 0.5 * math.atan2(2 * xy, xx - yy)
    for k in range(2):
        u, v = math.cos(angle + k * math.pi / 2), math.sin(angle + k * math.pi / 2)
        curvature = u * u * xx + 2 * u * v * xy + v * v * yy + 1e-6
        miss = (u * (xp - gain * xm) + v * (yp - gain * ym)) / curvature
        weight = math.sqrt(trust) * robust_weight(miss, misfit / curvature + floor)
        set_row(
            rows[k],
            scale((u, v, -u * x - v * y), weight / z),
            as_vector(patch.lever),
            1.0,
            miss * weight,
        )
    return 2
