"""Other estimators' poses, each held until its image has been fused."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from mopg_ros._common import Array, Complain, InputError, remember
from mopg_ros.estimator import Estimator, ObjectEstimate, Proposal
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.proposals import StampedProposal, readings_of
from mopg_ros.pipeline.mounts import Mounts
from mopg_ros.values import MAX_CAMERAS, MAX_PROPOSALS

_MOST_WAITING = 4 * MAX_PROPOSALS
_Given = TypeVar("_Given")


def propose(
    given: Sequence[_Given],
    read: Callable[[_Given], list[Proposal]],
    estimator: Estimator,
    stamp: float,
    camera: str,
    report: Complain,
) -> list[ObjectEstimate] | None:
    """Hand one image's proposals to the estimator, less the bad ones. None if none is left."""
    if len(given) > MAX_PROPOSALS:
        report(f"dropped all but the first {MAX_PROPOSALS} proposals for an image")
    proposals = []
    for each in given[:MAX_PROPOSALS]:
        try:
            for proposal in read(each):
                estimator.check_proposal(proposal)
                proposals.append(proposal)
        except InputError as error:
            report(f"dropped a proposal: {error}")
    try:
        return estimator.propose(proposals[:MAX_PROPOSALS], stamp, camera) if proposals else None
    except InputError as error:
        report(f"dropped a proposal: {error}")
        return None


class _LastImage(NamedTuple):
    frame: str
    sent: int
    stamp: int
    """On the clock of ROS, which the message's own may not be."""


class ProposalInput:
    """A proposal belongs to the camera in whose frame it is, and else to the one heard last."""

    def __init__(self, mounts: Mounts, report: Complain) -> None:
        self._mounts, self._report = mounts, report
        self._waiting: deque[StampedProposal] = deque()
        self._images: dict[str, _LastImage] = {}

    def add(self, proposals: Iterable[StampedProposal]) -> None:
        self._waiting.extend(itertools.islice(proposals, MAX_PROPOSALS + 1))
        while len(self._waiting) > _MOST_WAITING:
            self._waiting.popleft()
            self._report(f"dropped a proposal: {_MOST_WAITING} were waiting for their images")

    def fused(self, camera: str, frame: str, sent: int, stamp: int) -> None:
        self._images.pop(camera, None)
        remember(self._images, camera, _LastImage(frame, sent, stamp), MAX_CAMERAS)

    def hand_over(self, estimator: Estimator) -> list[ObjectEstimate] | None:
        """Those whose images have been fused. Returns the estimates, if any was taken."""
        groups: dict[tuple[str, int], list[StampedProposal]] = {}
        for _ in range(len(self._waiting) if self._images else 0):
            camera = self._camera_of(proposal := self._waiting.popleft())
            last = self._images[camera]
            if proposal.stamp > last.sent:
                self._waiting.append(proposal)
            else:
                stamp = (proposal.stamp or last.sent) + last.stamp - last.sent
                groups.setdefault((camera, stamp), []).append(proposal)
        objects = None
        for (camera, stamp), group in groups.items():
            read = partial(self._read, estimator, self._images[camera].frame, stamp)
            found = propose(group, read, estimator, stamp / NANOSECONDS, camera, self._report)
            objects = objects if found is None else found
        return objects

    def clear(self) -> None:
        self._waiting.clear()
        self._images.clear()

    def _read(
        self, estimator: Estimator, camera_frame: str, stamp: int, given: StampedProposal
    ) -> list[Proposal]:
        into = self._into(camera_frame, given.frame, stamp)
        readings = readings_of(given, estimator.models)
        return [replace(each, T_camera_model=into @ each.T_camera_model) for each in readings]

    def _camera_of(self, proposal: StampedProposal) -> str:
        own = (camera for camera, last in self._images.items() if last.frame == proposal.frame)
        return next(own, next(reversed(self._images)))

    def _into(self, camera_frame: str, frame: str, stamp: int) -> Array:
        """T_camera_frame. The images' own frame is meant as an optical one."""
        if frame in (camera_frame, ""):
            return np.eye(4)
        return np.asarray(np.linalg.inv(self._mounts.pose(frame, camera_frame, stamp)))
