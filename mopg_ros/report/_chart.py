"""One model's uncertainty and grasp probability over a run."""

from __future__ import annotations

import io
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mopg_ros.io.records import ImageResult, largest_sigmas

_TITLES = ("Position sigma (mm)", "Rotation sigma (degrees)", "Grasp probability")
_LINE_COLOURS = ("#2563b0", "#8a4fbf", "#b0722a", "#52606d")
_FLAG_COLOUR = "#12a150"
_GAP = (math.nan,) * 5


@dataclass(frozen=True)
class Moment:
    image: int
    stamp: float
    objects: dict[tuple[str, int], tuple[float, float, float, float]]
    """By model and id: the two sigmas as charted, the grasp's probability, and its flag."""

    @classmethod
    def of(cls, result: ImageResult) -> Moment:
        objects = {}
        for found in result.objects:
            if found.reported:
                metres, radians = largest_sigmas(found.mixture.pose_covariances()[2][0])
                grasp = found.grasp.probability, float(found.grasp.feasible)
                objects[found.model, found.id] = (metres * 1e3, math.degrees(radians), *grasp)
        return cls(result.image, result.stamp, objects)


def chart(moments: Sequence[Moment], model: str, needed: float) -> bytes:
    """An SVG of three panels. It holds none of the user's text."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    times = np.array([moment.stamp - moments[0].stamp for moment in moments])
    label = "seconds from the first image"
    if np.any(np.diff(times) < 0) or not times.any():
        times, label = np.array([moment.image for moment in moments]), "image"
    figure = Figure(figsize=(12, 2.4), layout="constrained")
    panels = figure.subplots(1, len(_TITLES), sharex=True)
    courses = defaultdict(list)
    for time, moment in zip(times, moments, strict=True):
        for (name, object_id), values in moment.objects.items():
            if name == model:
                courses[object_id].append((time, *values))
    # Objects that share a colour share a line, with gaps, lest a thousand ids cost a line each.
    for number, colour in enumerate(_LINE_COLOURS):
        shared = list(courses.values())[number :: len(_LINE_COLOURS)]
        rows = [row for course in shared for row in (*course, _GAP)]
        x, *series, flags = np.reshape(rows, (-1, 5)).T
        for panel, values in zip(panels, series, strict=True):
            panel.plot(x, values, ".-", color=colour, linewidth=1, markersize=3)
        panels[-1].plot(x[flags == 1], series[-1][flags == 1], ".", color=_FLAG_COLOUR, ms=9)
    panels[-1].axhline(needed, color="black", linestyle="--", linewidth=0.8)
    for panel, title in zip(panels, _TITLES, strict=True):
        panel.set_title(title, loc="left", fontsize=11)
        panel.set_xlabel(label)
        panel.set_ylim(0, 1.05 * (1 if panel is panels[-1] else panel.dataLim.ymax))
        panel.spines[["top", "right"]].set_visible(False)
    # Without a fixed salt and date, no two runs would write the same page.
    with rc_context({"svg.hashsalt": "mopg"}):
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
    return svg.getvalue()
