"""A run's images with the poses and flags drawn on them, as a video."""

from collections.abc import Mapping
from pathlib import Path

from mopg_ros.io.records import ImageResult
from mopg_ros.io.videos import VideoFile
from mopg_ros.report.overlay import drawn
from mopg_ros.values import ObjectModel


class Film(VideoFile):
    def __init__(self, path: Path, rate: float, models: Mapping[str, ObjectModel]) -> None:
        super().__init__(path, rate)
        self._models = models

    def add(self, result: ImageResult) -> None:
        self.write(drawn(result, self._models))
