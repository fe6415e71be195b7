"""What a first launch would trip over, from a bag or from a few seconds of a live graph."""

import itertools
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Complain, InputError
from mopg_ros.estimator import Estimator, EstimatorSettings
from mopg_ros.estimator.grasping import Arm
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.bags.topics import Source, TopicFinder, Wishes
from mopg_ros.io.config import Config
from mopg_ros.io.gripper_file import load_gripper
from mopg_ros.io.messages.camera_info import check_principal_point, read_camera
from mopg_ros.io.messages.fields import Message, stamp_of
from mopg_ros.io.messages.images import decode_depth
from mopg_ros.io.records import ReplayedImage
from mopg_ros.io.robot_file import check_joints
from mopg_ros.pipeline.costliest_error import costliest_error
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.pipeline.index_cache import kept_layout
from mopg_ros.pipeline.replay import Replay
from mopg_ros.pipeline.stamps import on_one_clock
from mopg_ros.values import Gripper, ObjectEstimate, ObjectModel
from mopg_ros.vision.depth_kind import seems_range

OK, WARNING, FAULT = "ok", "warning", "FAULT"

_TRIED = 5
# Seconds of delay beyond which, either way, clocks are likely to differ.
_USUAL_DELAYS = (-0.02, 0.5)
_USUAL_UNITS = np.array([1e-4, 2e-4, 2.5e-4, 1e-3, 1e-2, 1.0])
_USUAL_RANGES = (0.05, 30.0)


class Finding(NamedTuple):
    verdict: str
    subject: str
    text: str


class Checkup:
    """Each check works with the remedies of those before it."""

    def __init__(self, bag: Bag, wishes: Wishes, config: Config) -> None:
        self._bag, self._wishes, self._config = bag, wishes, config
        self._complaints: list[str] = []
        self._finder = TopicFinder(bag, wishes, self._complaints.append)
        self._unit = 0.0
        self.source: Source | None = None
        self.arguments: dict[str, str] = {}
        """Those of the launch file that it takes to make this input work."""

    def findings(self, models: Sequence[ObjectModel]) -> Iterator[Finding]:
        """Without models, the images are read but not searched."""
        checks: dict[str, Callable[[Source], tuple[str, str]]] = {
            "CameraInfo": self._camera_info,
            "frames": self._frames,
            "stamps": self._stamps,
            "depth": self._depth,
            "arm": self._arm,
            "first images": partial(self._trial, models),
        }
        try:
            self.source = self._choose()
        except InputError as error:
            yield Finding(FAULT, "topics", str(error))
            return
        topics = (self.source.topic, self.source.info, self.source.depth)
        yield Finding(OK, "topics", ", ".join(filter(None, topics)))
        said: set[str] = set()
        yield from self._news("topics", said)
        for subject, check in checks.items():
            try:
                verdict, text = check(self.source)
            except InputError as error:
                verdict, text = FAULT, str(error)
            yield Finding(verdict, subject, text)
            yield from self._news(subject, said) if verdict != FAULT else ()

    def _news(self, subject: str, said: set[str]) -> Iterator[Finding]:
        while self._complaints:
            if (kind := re.sub(r"\d", "", line := self._complaints.pop(0))) not in said:
                said.add(kind)
                yield Finding(WARNING, subject, line)

    def _choose(self) -> Source:
        if not self._wishes.images and (images := self._finder.images()):
            best = min(images, key=lambda name: not re.search("colou?r|rgb", name.lower()))
            if others := ", ".join(name for name in images if name != best):
                self._complaints.append(f"there is also {others}; choose with --image")
            self._wishes = replace(self._wishes, images=[best])
        source = TopicFinder(self._bag, self._wishes, self._complaints.append).sources()[0]
        if source.info is None:
            self.arguments["detector"] = "false"
        else:
            topics = {"image": source.topic, "camera_info": source.info, "depth": source.depth}
            self.arguments |= {role: topic for role, topic in topics.items() if topic}
        return source

    def _camera_info(self, source: Source) -> tuple[str, str]:
        if source.info is None:
            return OK, "the recorded features carry their own"
        rectified = self._config.camera.is_rectified(source.topic)
        camera = read_camera(info := self._sample(source.info), rectified)
        if not self._config.node.off_centre:
            check_principal_point(info, rectified)
        field = np.degrees(2 * np.arctan(camera.width / 2 / camera.focal))
        pixels = "rectified" if rectified else "raw"
        text = f"{camera.width}x{camera.height}, {field:.0f} degrees wide, {pixels} pixels"
        return (
            (OK, text) if 5 < field < 160 else (WARNING, f"{text}; is the focal length in pixels?")
        )

    def _frames(self, _: Source) -> tuple[str, str]:
        replay = self._replay()
        frame, known = replay.camera_frame, replay.tf.frames
        if conflict := replay.mounts.audit.conflict_between("", frame, 0):
            return FAULT, conflict
        if replay.missing_link:
            return FAULT, replay.missing_link
        meant = replay.mounts.likeliest_for(frame) if frame not in known else None
        if meant and frame not in replay.mounts.calibrations:
            self._complaints.append(f"tf lacks the images' frame {frame!r}; going by {meant!r}")
            self._set("camera_frame", meant)
            replay = self._replay()
        if replay.fixed_frame == replay.camera_frame:
            hint = replay.mounts.suggestion(frame) if known else ""
            return WARNING, f"tf does not place {frame!r}, so the camera must never move{hint}"
        self.arguments["fixed_frame"] = replay.fixed_frame
        if replay.fixed_frame.rpartition("/")[2] == "map":
            return WARNING, "a map frame jumps, and all poses with it: prefer odom"
        return OK, f"{replay.camera_frame!r} in {replay.fixed_frame!r}"

    def _stamps(self, source: Source) -> tuple[str, str]:
        entries = list(itertools.islice(self._bag.entries([source.topic]), _TRIED))
        stamps = [stamp_of(entry.message) for entry in entries]
        if not any(stamps):
            return WARNING, "zero, so the time of arrival stands in"
        if not on_one_clock(stamps[-1], entries[-1].time):
            return (
                WARNING,
                "on another clock than that of their arrival, from which ages then count",
            )
        if stamps != sorted(set(stamps)):
            return WARNING, "some repeat or go back, and those images are ignored"
        delay = statistics.median(e.time - stamp_of(e.message) for e in entries) / NANOSECONDS
        side = "before" if delay < 0 else "after"
        text = f"images arrive {1e3 * abs(delay):.0f} ms {side} their stamps"
        if _USUAL_DELAYS[0] < delay < _USUAL_DELAYS[1]:
            return OK, text
        if (
            self._config.estimator.stale_after <= delay < 60
            and self._config.node.image_clock != "own"
        ):
            text += ", which is too old for a flag unless image_clock is own"
        return WARNING, f"{text}; are the computers' clocks synchronised?"

    def _depth(self, source: Source) -> tuple[str, str]:
        if source.depth is None:
            return (
                OK,
                "none is used; objects without print need it" if source.info else "as recorded",
            )
        message = self._sample(source.depth)
        depths, units = (decode_depth(message, u) for u in (self._config.camera.depth_unit, 1.0))
        if not (valid := np.isfinite(depths) & (depths > 0)).any():
            return WARNING, "its first image has no valid depth"
        camera = read_camera(
            self._sample(source.info or ""), self._config.camera.is_rectified(source.topic)
        )
        own = self._finder.lens_of(source.depth)
        if self._config.camera.depth_kind == "auto" and seems_range(
            depths, read_camera(own, "rect" in source.depth) if own else camera
        ):
            self._complaints.append("it seems to be the distance along each ray, and not z")
            self._set("depth_kind", "range")
        middle = float(np.median(depths[valid]))
        self._unit = middle / float(np.median(units[valid]))
        text = f"{valid.mean():.0%} of it is valid, at about {middle:.3g} m"
        if _USUAL_RANGES[0] < middle < _USUAL_RANGES[1]:
            return OK, text
        return WARNING, f"{text}; {self._mend_unit(middle)}"

    def _arm(self, _: Source) -> tuple[str, str]:
        replay = self._replay(self._complaints.append)
        if (robot := replay.arm.robot) is None:
            return OK, "no description, so its reach is not checked"
        if gripper := self._gripper():
            Arm(robot, gripper)
        if not self._finder.joints():
            return WARNING, "it has a description, but nothing comes on joint_states"
        check_joints(robot, [n for t in self._finder.joints() for n in self._sample(t).name])
        return OK, f"{len(robot.joints)} joints, from {robot.links[0]!r}"

    def _gripper(self) -> Gripper | None:
        return load_gripper(self._config.node.gripper) if self._config.node.gripper else None

    def _fused(
        self, models: Sequence[ObjectModel], settings: EstimatorSettings, report: Complain
    ) -> tuple[Estimator, list[ReplayedImage]]:
        estimator = Estimator(models, settings, kept_layout, self._gripper(), kept_candidates)
        with closing(self._replay(report).results(estimator)) as results:
            return estimator, list(itertools.islice((r for r in results if r.published), _TRIED))

    def _trial(self, models: Sequence[ObjectModel], source: Source) -> tuple[str, str]:
        if not models:
            if source.info:
                next(self._replay(self._complaints.append).pictures())
            return OK, "readable, but not searched"
        estimator, fused = self._fused(models, self._config.estimator, self._complaints.append)

        def objects_with(settings: EstimatorSettings) -> Sequence[ObjectEstimate]:
            return self._fused(models, settings, lambda _: None)[1][-1].objects

        if estimator.gripper and (
            cost := costliest_error(estimator.settings, fused[-1].objects, objects_with)
        ):
            self._complaints.append(cost)
        for check in estimator.camera_checks():
            if factor := check.depth_factor:
                remedy = self._mend_unit(factor)
                self._complaints.append(f"depths are {factor:.2g} times the true ones; {remedy}")
            elif check.problem:
                if check.depth_is_range:
                    self._set("depth_kind", "range")
                self._complaints.append(check.notice)
        if seen := sorted({o.model for result in fused for o in result.objects if o.reported}):
            return OK, f"found {', '.join(map(repr, seen))}"
        return WARNING, "no model was found; is one in sight, and near enough?"

    def _mend_unit(self, factor: float) -> str:
        unit = _USUAL_UNITS[np.abs(np.log(_USUAL_UNITS * factor / self._unit)).argmin()]
        self._set("depth_unit", float(unit))
        return f"its unit seems to be {unit:g} m"

    def _set(self, name: str, value: object) -> None:
        camera = replace(self._config.camera, **{name: value})  # type: ignore[arg-type]
        self._config = replace(self._config, camera=camera)
        self.arguments[name] = (
            np.format_float_positional(value, trim="0") if isinstance(value, float) else str(value)
        )

    def _replay(self, report: Complain = lambda _: None) -> Replay:
        return Replay(self._bag, self._wishes, self._config, report)

    def _sample(self, topic: str) -> Message:
        if (message := self._finder.sample(topic)) is None:
            raise InputError(f"no message on {topic} is sound")
        return message
