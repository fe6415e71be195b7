"""A surface's outline and creases against the edges of the picture and of its depth."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.detection import ROW, robust_weight, set_row
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._canvas import Layer, colour_at, depth_at, shows
from mopg_ros.estimator.modalities._sensor import Sensor, deviation_at
from mopg_ros.estimator.modalities._visibility import Visibility, lies_within
from mopg_ros.geometry.vectors import Vector, as_vector, put, scale
from mopg_ros.values import Record, record_type

EDGE = record_type(
    [
        ("point", float, 3),  # in the camera's frame
        ("contrast", float),  # from 0 to 1: how clearly the picture has an edge there
        ("agreement", float),  # from -1 to 1: whether the gradients right there run across it
        ("ends", float),  # 1 where the depth falls away outside,
        ("goes_on", float),  # where the depth runs straight on,
        ("bends", float),  # where another surface meets it, as a table does,
        ("hidden", float),  # and where something nearer covers the outline
    ]
)
_STEPS = 3


@kernel
def compare_lines(
    shown: Visibility, is_outline: bool, spacing: float, layer: Layer, sensor: Sensor, slack: float
) -> tuple[Array, Array]:
    """EDGE records for the outline or the creases, and the rows of the edges that were found."""
    lines = shown.rim if is_outline else shown.creases
    edges, rows = np.zeros(len(lines), EDGE), np.empty(len(lines), ROW)
    count = row_count = 0
    share = min(tuning.FREE_EDGES / (len(lines) + 1), 1.0)
    for line in lines:
        (x, y, z), u, v = as_vector(line.spot), line.across[0], line.across[1]
        step = max((spacing / 2 + slack / _STEPS) / z, 1 / layer.lens.fx)
        far = (_STEPS + 1) * step
        if not (shows(layer, x + u * far, y + v * far) and shows(layer, x - u * far, y - v * far)):
            continue
        edge, count = edges[count], count + 1
        put(edge.point, (x * z, y * z, z))
        offset = _edge_near(layer, x, y, u * step, v * step, edge) * step
        trust, sigma = edge.contrast**2, tuning.EDGE_ERROR * step
        noise = deviation_at(sensor, z)
        gate = tuning.DEPTH_GATE * noise + 2 * spacing
        if not is_outline:
            blur = tuning.SMEARED_STEP / 2 * sensor.edge_width * z
            edge.hidden = 0 < depth_at(layer, x, y) < z - gate - blur - 2 * (slack + spacing)
            # An edge at the outline is the outline's, and would drag the crease out to it.
            trust *= lies_within(shown.buffer, x + offset * u, y + offset * v)
        elif layer.depth.size > 1:
            stride = max(
                step, min(tuning.DEPTH_WINDOW / 12, 2 * spacing / z), sensor.edge_width / 2
            )
            end = _depth_edge(layer, (x, y, z), u * stride, v * stride, gate, noise, edge)
            if edge.ends and (trust < 0.3 or abs(end * stride - offset) > 2.5 * stride):
                trust, sigma, offset = 1.0, 2 * tuning.EDGE_ERROR * stride, end * stride
        trust *= 1 - edge.hidden
        if trust > 0.1:
            weight = math.sqrt(share * trust) * robust_weight(offset, sigma**2)
            direction = scale((u, v, -u * x - v * y), weight / z)
            set_row(rows[row_count], direction, as_vector(line.lever), 1.0, -offset * weight)
            row_count += 1
    return edges[:count], rows[:row_count]


@kernel
def _edge_near(layer: Layer, x: float, y: float, u: float, v: float, edge: Record) -> float:
    """How many steps out the best edge across that step is. Near ones come first."""
    best = offset = lead = energy = 0.0
    for k in range(-2 * _STEPS, 2 * _STEPS + 1):
        across = along = level = 0.0
        for channel in range(3):
            value, by_x, by_y = colour_at(layer, x + k * u / 2, y + k * v / 2, channel)
            across, along = across + (by_x * u + by_y * v) ** 2, along + (by_x * v - by_y * u) ** 2
            level += value / 3
        faint = faint_energy(level)
        strength = max(across - 2 * along, 0.0) / faint / (1 + (k / _STEPS) ** 4)
        if strength > best:
            best, offset = strength, k / 2
        if abs(k) < _STEPS:
            lead, energy = lead + across - along, energy + across + along + faint / 4
    edge.contrast, edge.agreement = best / (1 + best) / (1 + (offset / _STEPS) ** 2), lead / energy
    return offset


@kernel
def faint_energy(level: float) -> float:
    """The squared change in a step, over three channels, of an edge that counts half."""
    return 3 * (tuning.GRAIN + tuning.FAINT_EDGE * level) ** 2


@kernel
def _depth_edge(
    layer: Layer, spot: Vector, u: float, v: float, gate: float, noise: float, edge: Record
) -> float:
    """Walk outwards along the measured surface until it breaks off. Returns at which step."""
    x, y, z = spot
    inner = depth_at(layer, x - _STEPS * u, y - _STEPS * v)
    outer = depth_at(layer, x + 2 * _STEPS * u, y + 2 * _STEPS * v)
    reach = _STEPS * math.hypot(u, v) * z
    if 0 < outer < z - gate - 2 * reach or 0 < inner < z - gate - 5 * reach:
        edge.hidden = 1.0
    if edge.hidden or not 0 < inner < z + gate:
        return 0.0
    last, first_lost, bend = inner, 99, 0.0
    for k in range(1 - _STEPS, 2 * _STEPS + 1):
        depth = depth_at(layer, x + k * u, y + k * v)
        if depth > last + gate + reach:
            edge.ends = 1.0
            return min(k, first_lost) - 0.5
        bend = max(bend, abs(depth - inner - (outer - inner) * (k + _STEPS) / (3 * _STEPS)))
        last, first_lost = (depth, 99) if depth > 0 else (last, min(k, first_lost))
    # A hole is a shadow, as an edge casts one. Where the object meets the table, the depth bends.
    edge.ends = first_lost < 2 * _STEPS - 1
    edge.goes_on = first_lost == 99 and bend < tuning.STRAIGHT * noise
    edge.bends = not (edge.ends or edge.goes_on)
    return first_lost - 0.5
