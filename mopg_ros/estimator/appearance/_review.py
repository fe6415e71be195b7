"""An image's objects after a look at its pixels: their modes weighed, and their existence."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._candidate import Candidate
from mopg_ros.estimator.appearance._claims import Claims
from mopg_ros.estimator.appearance._cloud import large_planes, oriented_points
from mopg_ros.estimator.appearance._cues import fits
from mopg_ros.estimator.appearance._shapes import by_shape, guess, same_pose
from mopg_ros.estimator.appearance.looks import (
    MOST_STRAIN,
    Canvas,
    Examiner,
    Look,
    Schedule,
    is_mostly_plain,
)
from mopg_ros.estimator.sensing import (
    Contender,
    Expected,
    Hypothesis,
    ImageSearch,
    log_odds_between,
)
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.values import ScaledPose


class Review:
    """Objects that have no whole surface, or that the picture does not show, stay as they are.

    Plain objects are sought where they are `expected`, and everywhere if it is time to `search`.
    """

    def __init__(
        self, image: ImageSearch, expected: Sequence[Expected], settings: EstimatorSettings
    ) -> None:
        self._image, self._expected, self._settings = image, expected, settings
        self._looks: dict[tuple[Hypothesis, Schedule, bool], Look] = {}
        self._examiner: Examiner | None = None
        if image.features.picture and image.catalog.with_surfaces:
            canvas = Canvas(image.features.picture, image.features.camera)
            self._examiner = Examiner(canvas, image.keypoints, settings)

    def objects(self, contenders: list[Contender], search: bool) -> list[Contender]:
        candidates, unseen = self.candidates(contenders, search)
        return [candidate.contender for candidate in candidates] + unseen

    def look_ahead(self, contenders: list[Contender], steps: int) -> Iterator[None]:
        """Take the looks that `objects` will need, in so many steps."""
        for step in range(steps if self._examiner else 0):
            for contender in _likeliest(contenders)[step::steps]:
                self._looks_at(contender)
            yield

    def candidates(
        self, contenders: list[Contender], search: bool
    ) -> tuple[list[Candidate], list[Contender]]:
        """Likeliest first, and the contenders that got no look."""
        if (examiner := self._examiner) is None:
            return [], contenders
        canvas, keypoints, expected = examiner.canvas, self._image.keypoints, self._expected
        found = [
            Candidate.of(looks, each)
            for each in _likeliest(contenders)
            if (looks := self._looks_at(each))
        ]
        unseen = [each for each in contenders if all(each is not c.source for c in found)]
        models = self._image.catalog.with_surfaces
        plain = list(filter(is_mostly_plain, models)) if canvas.has_depth else []
        found += [
            _followed(each, examiner)
            for each in expected
            if each.known in plain and not _is_found(each, found)
        ]
        planes: list[Array] = []
        if search and canvas.has_depth:
            span = tuning.PLANE_SPAN * max(known.radius for known in models)
            planes, cloud = large_planes(oriented_points(canvas), span, self._settings.depth_noise)
            found = [candidate.given(None, planes) for candidate in found]
            if plain:
                claims = _compete(found, canvas, keypoints, planes)[1]
                cloud = cloud[claims.owners(cloud[:, :3] / cloud[:, 2:3]) == 0]
                places = (
                    looks for known in plain for looks in by_shape(known, cloud, examiner, expected)
                )
                found += [
                    Candidate.of([(0.0, look) for look in looks], planes=planes)
                    for looks in places
                    if looks
                ]
        return _compete(found, canvas, keypoints, planes)[0], unseen

    def _looks_at(self, contender: Contender) -> list[tuple[float, Look]]:
        """Each with its log odds by the matches; none if the picture has nothing to say."""
        known, relief, sure = (
            contender.leader.known,
            contender.relief,
            contender.existence.beyond_doubt,
        )
        if not known.model.has_whole_surface:
            return []
        # Depth would only refute a pack of another size, or a picture, which tracking can name.
        impostor = sure and relief and (relief.flat or abs(relief.size - 1) > 1.5 * MOST_STRAIN)
        looks: list[tuple[float, Look]] = []
        tried: list[ScaledPose] = []
        for odds, mode in contender.hopeful:
            if len(looks) < tuning.MOST_LOOKS and not any(
                same_pose(known, mode.pose, pose, tuning.SAME_START) for pose in tried
            ):
                schedule: Schedule = tuning.ROUGH
                if len(mode.inliers) > tuning.MANY_MATCHES:
                    alone = len(contender.modes) == 1 and mode in self._image.held
                    schedule = tuning.HELD if alone else tuning.SHARP
                looks.append((odds, self._look(mode, schedule, use_depth=not impostor)))
                tried.append(mode.pose)
        return [] if sure and len(looks[0][1].patches) < tuning.LEAST_PATCHES else looks

    def _look(self, mode: Hypothesis, schedule: Schedule, use_depth: bool) -> Look:
        assert self._examiner is not None
        if (key := (mode, schedule, use_depth)) not in self._looks:
            self._looks[key] = self._examiner.look(*key)
        return self._looks[key]


def _likeliest(contenders: list[Contender]) -> list[Contender]:
    return sorted(contenders, key=lambda each: -each.existence.probability)[: tuning.MOST_REVIEWED]


def _is_found(expected: Expected, found: list[Candidate]) -> bool:
    return any(c.log_odds > 0 and c.stands_at(expected.known, expected.poses[0]) for c in found)


def _followed(expected: Expected, examiner: Examiner) -> Candidate:
    """Without its surroundings and its rivals, a look only tells that a shape is still there."""
    looks = [
        examiner.look(guess(expected.known, pose), tuning.FOLLOWING) for pose in expected.poses
    ]
    candidate = Candidate.of([(0.0, look) for look in looks])
    return replace(
        candidate, log_odds=min(candidate.log_odds + tuning.STILL_THERE, expected.likeness)
    )


def _compete(
    found: list[Candidate], canvas: Canvas, keypoints: Array, planes: list[Array]
) -> tuple[list[Candidate], Claims]:
    """Each in turn, the likeliest first, gets what the ones before it leave of the picture."""
    claims = Claims(canvas)
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda candidate: -candidate.precedence):
        look = candidate.look
        if any(other.stands_at(candidate.known, look.hypothesis.pose) for other in kept):
            continue
        if (owners := claims.owners(look.patches["spot"])).any():
            shares = np.bincount(owners, fits(look.patches) * look.patches["area"])
            k = int(shares[1:].argmax())
            if (
                shares[k + 1] > tuning.RIVALRY * shares.sum()
                and kept[k].known is not candidate.known
            ):
                kept[k] = _against(kept[k], candidate, keypoints)
            candidate = candidate.given(claims, planes)
        kept.append(candidate)
        if candidate.log_odds > 0:
            look = candidate.look
            claims.add(look.patches["spot"][fits(look.patches) > 0.5], 0.7 * look.side, len(kept))
    return kept, claims


def _against(owner: Candidate, rival: Candidate, keypoints: Array) -> Candidate:
    """Two models explain the same pixels, and only one of them can be there."""
    lead = owner.modes[0].by_picture - rival.modes[0].by_picture
    by_matches = log_odds_between(owner.look.hypothesis, rival.look.hypothesis, keypoints)
    own, other = (min(each.log_odds, tuning.MOST_LOG_ODDS) for each in (owner, rival))
    lead = max(lead + tuning.TRUST_IN_MATCHES * by_matches, own - other, tuning.LEAST_LEAD)
    return replace(owner, log_odds=min(own, lead + float(np.logaddexp(0, -other))))
