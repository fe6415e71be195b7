"""Pictures, held until their features come."""

from collections import deque
from contextlib import suppress

from mopg_ros._common import InputError, remember
from mopg_ros.io.messages.fields import Message, frame_of, stamp_of
from mopg_ros.io.messages.pictures import read_picture_message
from mopg_ros.values import MAX_CAMERAS, Picture

PICTURE_TIMEOUT = 0.25
"""Seconds that features wait for their picture."""
_MOST_PICTURES = 60


class PictureShelf:
    def __init__(self) -> None:
        self.expected = False
        """Whether anything sends pictures; for the owner to set."""
        self._pictures: deque[Message] = deque(maxlen=_MOST_PICTURES)
        self._silent: dict[str, bool] = {}
        self._tried: Message | None = None
        self._decoded: Picture | None = None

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

    def decode_ahead(self) -> None:
        """The newest, while its features are still being found."""
        if self._pictures and self._pictures[-1] is not self._tried:
            self._tried, self._decoded = self._pictures[-1], None
            with suppress(InputError):
                self._decoded = read_picture_message(self._tried)

    def decoded(self, message: Message) -> Picture | None:
        """Raises InputError for a damaged one."""
        ahead = self._decoded if message is self._tried else None
        return ahead or read_picture_message(message)

    def clear(self) -> None:
        self._pictures.clear()
        self._silent.clear()
