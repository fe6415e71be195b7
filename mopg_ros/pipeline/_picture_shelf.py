"""Pictures, held until their features come."""

from collections import deque

from mopg_ros._common import remember
from mopg_ros.io.messages.fields import Message, frame_of, stamp_of
from mopg_ros.values import MAX_CAMERAS

PICTURE_TIMEOUT = 0.25
"""Seconds that features wait for their picture."""
_MOST_PICTURES = 60


class PictureShelf:
    def __init__(self) -> None:
        self.expected = False
        """Whether anything sends pictures; for the owner to set."""
        self._pictures: deque[Message] = deque(maxlen=_MOST_PICTURES)
        self._silent: dict[str, bool] = {}

    def add(self, picture: Message) -> None:
        self._pictures.append(picture)
        self._silent.pop(frame_of(picture), None)

    def has_reached(self, camera: str, stamp: int) -> bool:
        """A picture comes in order or never."""
        return any(frame_of(p) == camera and stamp_of(p) >= stamp for p in self._pictures)

    def awaits(self, camera: str, stamp: int) -> bool:
        """A camera that sends none is waited for only once."""
        return self.expected and camera not in self._silent and not self.has_reached(camera, stamp)

    def take(self, camera: str, stamp: int) -> Message | None:
        own = [picture for picture in self._pictures if frame_of(picture) == camera]
        if not own:
            remember(self._silent, camera, True, MAX_CAMERAS)
        kept = (p for p in self._pictures if frame_of(p) != camera or stamp_of(p) > stamp)
        self._pictures = deque(kept, _MOST_PICTURES)
        return next((picture for picture in own if stamp_of(picture) == stamp), None)

    def clear(self) -> None:
        self._pictures.clear()
        self._silent.clear()
