"""One HTML page about a run. It holds no script and refers to nothing outside itself."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from string import Template
from typing import Generic, TypeVar

import numpy as np
import PIL.Image

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.files import atomic_write
from mopg_ros.io.records import ImageResult
from mopg_ros.report._chart import Moment, chart
from mopg_ros.report._turning_points import TurningPoints
from mopg_ros.report.labels import Label, label_places, label_size, leader
from mopg_ros.report.obstructions import DOT_RADIUS, SEEN_COLOUR, UNSEEN_COLOUR, Mark, marks_in
from mopg_ros.report.outlines import hand_outlines, outline, outlines
from mopg_ros.values import ObjectModel, Rejected, pick_order

MAX_PICTURES, MAX_MOMENTS, MAX_CHARTS = 24, 2000, 20
_WIDTH, _MOST_CIRCLES = 640, 400
_Item = TypeVar("_Item")

_PAGE = Template("""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>$title: mopg report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: white;
  max-width: 1200px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word; }
h1, h2, h3 { margin: 1em 0 0; } p { color: #52606d; margin: .2em 0 .8em; }
.table { overflow-x: auto; } table { border-collapse: collapse; white-space: nowrap; }
th, td { text-align: left; padding: .3em 1.6em .3em 0; border-bottom: 1px solid #d9dee4; }
.pictures { display: grid; gap: 1em; grid-template-columns: repeat(auto-fill, minmax(320px, 1fr)); }
figure { margin: 0; } figcaption { font-size: 13px; } img { width: 100%; }
svg { display: block; background: #3e4c59; }
.grasp { color: #3be37f; } .wait { color: #ffa04d; }
path, line { fill: none; stroke: currentColor; } path { stroke-width: 2.5; }
text { fill: currentColor; text-anchor: middle; stroke: black; stroke-width: 3;
  paint-order: stroke; }
polygon { fill: #ff46dc; fill-opacity: .3; stroke: #ff46dc; stroke-width: 1.5; }
.seen { color: rgb$seen; } .unseen { color: rgb$unseen; }
.seen *, .unseen * { stroke-width: 1.2; } g polygon { fill: none; stroke: currentColor; }
g circle { fill: currentColor; }
.rejected { color: #5cc8ff; stroke-dasharray: 5 4; }
.match { fill: #ffe11a; stroke: black; stroke-width: .6; } .unlike { fill: #ff2d2d; opacity: .45; }
.notice { color: #1f2933; background: #fff3e0; border-left: 4px solid #e2711d; padding: .5em 1em; }
</style>
<h1>$title</h1>
<p>$closing</p>$notices
<div class="table"><table>$table</table></div>
<h2>Failures, and changes of the flag</h2>
<p>A dashed blue outline is a model's best candidate where that got no flag, with its matches as
yellow dots. Pale red marks where the pixels disagreed with it. $way_note $turning_note</p>
<div class="pictures">$turning_points</div>
<h2>Over time</h2>
<p>Each line is one object. Sigma is the heaviest mode's standard deviation in its least certain
direction. Green dots mark a raised flag, and the dashed line the probability that it needs.
$chart_note</p>
$charts
<h2>Poses</h2>
<p>Each mode's outline, or its box where the model has no whole surface, fainter with less weight:
green if the object can be grasped, else orange. With a gripper, the numbers in brackets are the
pick order, and the hand is drawn at the best grasp. $way_note
Recorded features have no image to draw on. $picture_note</p>
<div class="pictures">$pictures</div>
</html>
""")

_WAY_NOTE = (
    "A line leads from a refused grasp to dots on what is in the hand's way or on the object: "
    "red for a thing, and light blue for the edge of unseen space."
)


class _Sample(Generic[_Item]):
    """At most `size` items of a stream of any length: evenly spaced ones, and the last."""

    def __init__(self, size: int) -> None:
        self._size, self._stride, self._count = size, 1, 0
        self.items: list[_Item] = []

    def add(self, item: _Item) -> None:
        if (self._count - 1) % self._stride:
            self.items.pop()  # It was only kept for being the last.
        if len(self.items) == self._size:
            self.items, self._stride = self.items[::2], 2 * self._stride
        self.items.append(item)
        self._count += 1

    def note(self) -> str:
        shown = len(self.items)
        return f"Shown are {shown} of the {self._count} images." if shown < self._count else ""


class ReportPage:
    """Takes results as they come, in bounded memory."""

    def __init__(self, models: Mapping[str, ObjectModel]) -> None:
        self._models = models
        self._pictures: _Sample[ImageResult] = _Sample(MAX_PICTURES)
        self._moments: _Sample[Moment] = _Sample(MAX_MOMENTS)
        self._turns = TurningPoints(models)
        self._turning_points: list[str] = []
        self._has_obstructions = False

    def add(self, result: ImageResult) -> None:
        self._moments.add(Moment.of(result))
        self._has_obstructions |= any(found.grasp.obstruction for found in result.objects)
        if result.camera is not None:
            self._pictures.add(small := replace(result, gray=_shrunk(result.gray), rgb=None))
            if news := self._turns.news_in(result):
                self._turning_points.append(self._figure(small, news))

    def save(
        self,
        path: Path,
        title: str,
        closing: str,
        rows: Sequence[Sequence[str]],
        needed: float,
        notices: Sequence[str] = (),
    ) -> None:
        """`rows` start with their headings. `needed` is the probability that raises a flag."""
        moments = self._moments.items
        seen = {model for moment in moments for model, _ in moment.objects}
        names = [name for name in self._models if name in seen]
        left_out = f" Only {MAX_CHARTS} models are charted." * (len(names) > MAX_CHARTS)
        charts = [
            f'<h3>{escape(name)}</h3><img alt="Uncertainty and grasp probability over time" '
            f'src="{_data_url("image/svg+xml", chart(moments, name, needed))}">'
            for name in names[:MAX_CHARTS]
        ]
        shown, changes = len(self._turning_points), self._turns.count
        page = _PAGE.substitute(
            title=escape(title),
            closing=escape(closing),
            seen=SEEN_COLOUR,
            unseen=UNSEEN_COLOUR,
            way_note=_WAY_NOTE * self._has_obstructions,
            notices="".join(f'<p class="notice">{escape(line)}</p>' for line in notices),
            table="\n".join(_row(row, "td" if i else "th") for i, row in enumerate(rows)),
            chart_note=self._moments.note() + left_out,
            charts="\n".join(charts) or "<p>No object was found.</p>",
            picture_note=self._pictures.note(),
            pictures="\n".join(self._figure(result, {}) for result in self._pictures.items),
            turning_points="\n".join(self._turning_points),
            turning_note=f"Shown are {shown} of {changes} such images." * (shown < changes),
        )
        with atomic_write(path) as file:
            file.write(page.encode(errors="replace"))

    def _figure(self, result: ImageResult, news: Mapping[str, str]) -> str:
        """With the `news` of some models, only those are explained."""
        assert result.camera is not None
        height = _WIDTH * result.camera.height / result.camera.width
        parts, lines = [], [f"<b>Image {result.image}</b> at {result.stamp:.3f} s"]
        lines[0] += f", {escape(result.file)}" * bool(result.file)
        if result.gray is not None:
            PIL.Image.fromarray(result.gray).save(jpeg := io.BytesIO(), "JPEG", quality=75)
            url = _data_url("image/jpeg", jpeg.getvalue())
            parts.append(f'<image width="{_WIDTH}" height="{height:.1f}" href="{url}"/>')
        order, labels, kinds = pick_order(result.objects), [], []
        shown = [found for found in result.objects if found.reported]
        for found in sorted(shown, key=lambda found: order.get(found.id, len(shown) + 1)):
            turn, grasp = f"[{order[found.id]}] " if found.id in order else "", found.grasp
            name, kind = f"{turn}{found.model} #{found.id}", "grasp" if grasp.feasible else "wait"
            modes = list(outlines(found, self._models[found.model], result, _WIDTH))
            parts += [_path(strokes, kind, 0.2 + 0.8 * weight) for weight, strokes in modes]
            if modes:
                labels.append(Label(name, modes[0][1]))
                kinds.append(kind)
            if order.get(found.id) == 1:
                parts += map(_polygon, hand_outlines(grasp, result, _WIDTH))
            verdict = grasp.detail or grasp.reason or "graspable"
            lines += [escape(f"{name}: {grasp.probability:.1%}, {verdict}")] * (not news)
        parts += map(_mark, marks_in(result, _WIDTH))
        diagnoses = {diagnosis.model: diagnosis for diagnosis in result.diagnoses}
        for model, change in news.items():
            why = diagnoses.get(model)
            lines.append(f"<b>{escape(model)}: {change}</b>" + escape(f": {why}") * bool(why))
            if why and why.candidate:
                parts += _rejected(why.candidate, self._models[model], result.camera)
        lost = diagnoses.keys() - {found.model for found in shown}
        lines += [
            escape(f"{m}: {d.finding}") for m, d in diagnoses.items() if m in lost and not news
        ]
        parts += _lettering(labels, kinds, height)
        return (
            f'<figure><svg viewBox="0 0 {_WIDTH} {height:.1f}">{"".join(parts)}</svg>'
            f"<figcaption>{'<br>'.join(lines)}</figcaption></figure>"
        )


def _path(strokes: Array, kind: str, opacity: float) -> str:
    steps = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*edge) for edge in strokes.reshape(-1, 4))
    return f'<path class="{kind}" opacity="{opacity:.2f}" d="{steps}"/>'


def _polygon(corners: Array) -> str:
    return '<polygon points="{}"/>'.format(" ".join(f"{x:.1f},{y:.1f}" for x, y in corners))


def _mark(mark: Mark) -> str:
    radius = DOT_RADIUS * _WIDTH
    dots = (f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"/>' for x, y in mark.dots)
    parts = "".join([*map(_polygon, [mark.line, *mark.hand]), *dots])
    return f'<g class="{"unseen" if mark.is_unseen else "seen"}">{parts}</g>'


def _rejected(candidate: Rejected, model: ObjectModel, camera: Camera) -> Iterator[str]:
    zoom = _WIDTH / camera.width
    if (strokes := outline(candidate.T_camera_model, model, camera, _WIDTH)) is not None:
        yield _path(strokes, "rejected", 1.0)
    matches = np.column_stack([candidate.matches, np.full(len(candidate.matches), 2.5 / zoom)])
    for kind, circles in (("unlike", candidate.disagreeing), ("match", matches)):
        for x, y, radius in zoom * circles[:: len(circles) // _MOST_CIRCLES + 1]:
            yield f'<circle class="{kind}" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"/>'


def _lettering(labels: Sequence[Label], kinds: Sequence[str], height: float) -> Iterator[str]:
    size = label_size(1.25 * _WIDTH, len(labels))
    for label, kind, place in zip(
        labels, kinds, label_places(labels, size, _WIDTH, height), strict=True
    ):
        if (line := leader(label, place, size)) is not None:
            yield '<line class="{}" x1="{:.0f}" y1="{:.0f}" x2="{:.0f}" y2="{:.0f}"/>'.format(
                kind, *line.ravel()
            )
        where = f'x="{place[0]:.0f}" y="{place[1]:.0f}" font-size="{size}"'
        yield f'<text class="{kind}" {where}>{escape(label.text)}</text>'


def _shrunk(gray: Array | None) -> Array | None:
    if gray is None:
        return None
    picture = PIL.Image.fromarray(gray)
    picture.thumbnail((_WIDTH, _WIDTH))
    return np.asarray(picture)


def _row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _data_url(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
