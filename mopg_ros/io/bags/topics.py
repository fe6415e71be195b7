"""Which of a bag's topics to replay."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from mopg_ros._common import Complain, InputError
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.messages.fields import (
    CLOUD,
    COMPRESSED,
    DETECTIONS,
    FEATURES,
    FLAT_DETECTIONS,
    IMAGE,
    INFO,
    JOINTS,
    PICTURE,
    PIXELS,
    POSE,
    TEXT,
    TF,
    Message,
    frame_of,
    short_kind,
)
from mopg_ros.io.messages.pictures import picture_topic
from mopg_ros.io.messages.transports import encoding_of, raw_topic


@dataclass(frozen=True)
class Source:
    """One camera's topics. Recorded features have no `info`, and may have a `picture`."""

    topic: str
    info: str | None = None
    depth: str | None = None
    picture: str | None = None


@dataclass(frozen=True)
class Wishes:
    """Topics that the user named. The n-th info and depth go with the n-th image."""

    images: Sequence[str] = ()
    infos: Sequence[str] = ()
    depths: Sequence[str] = ()
    features: Sequence[str] = ()
    tf: Sequence[str] = ()
    use_depth: bool = True
    proposals: Sequence[str] = ()


class TopicFinder:
    """Fills in what the user left open, where there is only one sensible choice."""

    def __init__(self, bag: Bag, wishes: Wishes, report: Complain) -> None:
        self._bag, self._wishes, self._report = bag, wishes, report
        self._samples: dict[str, Message | None] = {}

    def sources(self) -> list[Source]:
        wishes = self._wishes
        images = [self._named(name, *PIXELS) for name in wishes.images]
        features = [self._named(name, FEATURES) for name in wishes.features]
        if not images and not features:
            images, features = self._unnamed_sources()
        infos = [self._named(name, INFO) for name in wishes.infos]
        depths = [self._named(name, IMAGE, COMPRESSED, CLOUD) for name in wishes.depths]
        for option, given in (("--camera-info", infos), ("--depth", depths)):
            if given and len(given) != len(images):
                raise InputError(f"give one {option} for each of the {len(images)} image topics")
        cameras = {
            image: Source(
                image,
                infos[i] if infos else self._info_of(image),
                (depths[i] if depths else self._depth_of(image)) if wishes.use_depth else None,
            )
            for i, image in enumerate(images)
        }
        pictures = {name: name for name in self._of_kind(PICTURE)}
        recorded = {
            name: Source(name, picture=pictures.get(picture_topic(name))) for name in features
        }
        return [*cameras.values(), *recorded.values()]

    def tf(self) -> list[str]:
        if self._wishes.tf:
            return [self._named(name, TF) for name in self._wishes.tf]
        found = self._of_kind(TF)
        usual = [name for name in found if name.lstrip("/") in ("tf", "tf_static")]
        if not usual and len({name.removesuffix("_static") for name in found}) > 1:
            raise self._choice("tf topics", found, "--tf")
        return usual or found

    def joints(self) -> list[str]:
        return [n for n in self._of_kind(JOINTS) if n.rpartition("/")[2] == "joint_states"]

    def description(self) -> str:
        """The robot's; of several, that of the least nested topic."""
        names = [n for n in self._of_kind(TEXT) if n.rpartition("/")[2] == "robot_description"]
        sample = self.sample(min(names, key=lambda name: name.count("/"))) if names else None
        return str(sample.data) if sample else ""

    def proposals(self) -> dict[str, str]:
        """Their topics, each with the model that its name gives if it carries bare poses."""
        named = [self._named(n, DETECTIONS, FLAT_DETECTIONS, POSE) for n in self._wishes.proposals]
        arrays = self._of_kind(DETECTIONS, FLAT_DETECTIONS)
        usual = [n for n in arrays if n.rpartition("/")[2] in ("proposals", "proposals_2d")]
        usual += [n for n in self._of_kind(POSE) if n.endswith("/proposal")]
        return {
            name: "" if name in arrays else name.split("/")[-2:][0] or name
            for name in named or usual
        }

    def sample(self, topic: str) -> Message | None:
        """The topic's first sound message."""
        if topic not in self._samples:
            self._samples[topic] = None
            for entry in self._bag.entries([topic]):
                try:
                    self._samples[topic] = entry.message
                    break
                except InputError:
                    continue
        return self._samples[topic]

    def lens_of(self, depth: str) -> Message | None:
        """The CameraInfo in a depth topic's own frame."""
        infos = [name for name in self._of_kind(INFO) if self._frame(name) == self._frame(depth)]
        return self.sample(_nearest(depth, infos)[0]) if infos else None

    def images(self) -> list[str]:
        """The topics of cameras, without depth, compressed copies, and our own drawings."""
        images = [n for n in self._of_kind(*PIXELS) if not self._is_depth(n)]
        images = [name for name in images if not name.endswith("/annotated")] or images
        return _without_twins(images)

    def _unnamed_sources(self) -> tuple[list[str], list[str]]:
        features, images = self._of_kind(FEATURES), self.images()
        if features and not (len(images) == 1 and self._of_kind(INFO)):
            return [], features
        if len(images) > 1:
            raise self._choice("image topics", images, "--image")
        if not images:
            raise self._bag.lacks("images or features")
        return images, []

    def _info_of(self, image: str) -> str:
        infos = self._of_kind(INFO)
        if not infos:
            raise self._bag.lacks(f"CameraInfo for {image}")
        infos = _nearest(image, infos)
        if len(infos) > 1:
            infos = [name for name in infos if self._frame(name) == self._frame(image)] or infos
        if len(infos) > 1:
            raise self._choice(f"CameraInfo topics for {image}", infos, "--camera-info")
        return infos[0]

    def _depth_of(self, image: str) -> str | None:
        depths = [n for n in self._of_kind(IMAGE, COMPRESSED) if n != image and self._is_depth(n)]
        depths = _without_twins(depths) or self._clouds_for(image)
        aligned = [name for name in depths if self._frame(name) in ("", self._frame(image))]
        chosen = _nearest(image, aligned or [name for name in depths if self.lens_of(name)])
        if len(chosen) > 1:
            raise self._choice(f"depth topics for {image}", chosen, "--depth, or give --no-depth")
        if depths and not chosen:
            self._report(
                f"using colour alone: {', '.join(depths)} is not registered to {image}, "
                "and has no CameraInfo of its own"
            )
        return chosen[0] if chosen else None

    def _clouds_for(self, image: str) -> list[str]:
        """The organised point clouds of the image's camera; a laser's are no depth image."""
        own = [
            n
            for n in self._of_kind(CLOUD)
            if self._frame(n) == self._frame(image) or self.lens_of(n)
        ]
        if unordered := [name for name in own if getattr(self.sample(name), "height", 0) < 2]:
            self._report(f"{', '.join(unordered)} is not organised in rows, so it is no depth")
        return [name for name in own if name not in unordered]

    def _is_depth(self, topic: str) -> bool:
        """By encoding, since a depth camera's colour topic may have "depth" in its name too."""
        if raw_topic(topic) != topic and raw_topic(topic) in self._of_kind(IMAGE):
            return self._is_depth(raw_topic(topic))
        encoding = encoding_of(self.sample(topic))
        return encoding.startswith(("16UC1", "32FC1")) or (
            encoding.startswith("mono16") and "depth" in topic.lower()
        )

    def _frame(self, topic: str) -> str:
        return frame_of(sample) if (sample := self.sample(topic)) else ""

    def _of_kind(self, *kinds: str) -> list[str]:
        return sorted(t.name for t in self._bag.topics.values() if t.kind in kinds and t.count)

    def _named(self, name: str, *kinds: str) -> str:
        for topic in self._of_kind(*kinds):
            if topic.lstrip("/") == name.lstrip("/"):
                return topic
        raise self._bag.lacks(f"{' or '.join(map(short_kind, kinds))} on {name}")

    def _choice(self, what: str, names: list[str], option: str) -> InputError:
        return InputError(
            f"{self._bag.path} has several {what}: {', '.join(names)}; choose with {option}"
        )


def _without_twins(topics: list[str]) -> list[str]:
    """One of each image's topics: the raw one, or else the first of its compressed ones."""
    return list({raw_topic(name): name for name in sorted(topics, reverse=True)}.values())[::-1]


def _nearest(topic: str, others: list[str]) -> list[str]:
    """Those that share the longest namespace with the topic, and of them the least nested."""

    def distance(other: str) -> tuple[int, int]:
        parts = other.split("/")
        return -len(os.path.commonprefix([topic.split("/")[:-1], parts[:-1]])), len(parts)

    return [other for other in others if distance(other) == min(map(distance, others))]
