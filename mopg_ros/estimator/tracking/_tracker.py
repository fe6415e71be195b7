"""All objects over time: which sighting is which object, and which objects are gone."""

import itertools

from mopg_ros.estimator.matching import Entry
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking._belief import View
from mopg_ros.estimator.tracking._track import Track

# A confirmed object counts as seen on this much evidence, agreement with its belief included.
_LEAST_TO_CONFIRM = 10.0
_MOST_CANDIDATES = 16


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._ids = itertools.count(1)

    def assign(self, views: list[tuple[Entry, View]], settings: EstimatorSettings) -> list[Track]:
        """Give each view to its object, or to a new one. Returns the objects that got none."""
        pairs = [
            (score, track, view)
            for entry, view in views
            for track in self.tracks
            if track.entry is entry and (score := _score(track, view, settings)) > 0
        ]
        pairs.sort(key=lambda pair: (not pair[1].confirmed, not pair[2].existence.likely, -pair[0]))
        unseen, unclaimed = list(self.tracks), {view: entry for entry, view in views}
        for _, track, view in pairs:
            if track in unseen and view in unclaimed:
                track.add(view, settings)
                unseen.remove(track)
                del unclaimed[view]
            elif track in unseen and not track.confirmed:
                # The view that would bear this candidate out belongs to a better one.
                unseen.remove(track)
                self.tracks.remove(track)
        for view, entry in unclaimed.items():
            if not any(t.entry is entry and _rules_out(t, view) for t in self.tracks):
                self.tracks.append(Track(next(self._ids), entry, view, settings))
        return unseen

    def has_new(self, entry: Entry, stamp: float) -> bool:
        """Whether the image with that stamp showed an object of this model for the first time."""
        return any(t.entry is entry and t.confirmed and t.first_seen == stamp for t in self.tracks)

    def follow_moves(self) -> None:
        """An object that appears after its like went missing is that object, moved."""
        for old in [t for t in self.tracks if t.missing and not all(t.watchers.values())]:
            heirs = [
                track
                for track in self.tracks
                if track.entry is old.entry and track.confirmed and track.first_seen > old.last_seen
            ]
            if heirs:
                heir = min(heirs, key=lambda track: track.distance_to(old.belief.gaussians))
                heir.id, heir.first_seen = old.id, old.first_seen
                heir.moved_at = heir.last_seen
                self.tracks.remove(old)

    def drop_doubles(self) -> None:
        """Glimpses can grow two beliefs about one object. The better one keeps the older id."""
        confirmed = [track for track in self.tracks if track.confirmed]
        confirmed.sort(key=lambda track: -track.belief.existence.evidence)
        for better, worse in itertools.combinations(confirmed, 2):
            same = better.entry is worse.entry and better.collides(worse.belief.gaussians)
            if same and better in self.tracks and worse in self.tracks:
                better.id = min(better.id, worse.id)
                self.tracks.remove(worse)

    def expire(self, now: float, settings: EstimatorSettings) -> None:
        self.tracks = [t for t in self.tracks if now - t.last_seen < settings.forget_after]

    def rank(self, settings: EstimatorSettings) -> None:
        """Put the likeliest first, and drop the least likely of too many."""
        self.tracks.sort(key=lambda track: (-track.belief.existence.probability, track.id))
        confirmed = sum(track.confirmed for track in self.tracks)
        del self.tracks[min(confirmed + _MOST_CANDIDATES, settings.max_objects) :]


def _score(track: Track, view: View, settings: EstimatorSettings) -> float:
    """Positive if the view may show that object, and the higher the likelier."""
    affinity = track.affinity(view, settings)
    if view.existence.likely:
        return affinity if affinity > 0 else 1e-3 * track.collides(view.gaussians)
    if track.confirmed and affinity + view.existence.evidence < _LEAST_TO_CONFIRM:
        return 0.0
    # A poor view must not pass for a move, which would cost the belief.
    return affinity - 3.0 * track.confirmed


def _rules_out(track: Track, view: View) -> bool:
    """Whether a view cannot be a new object: its place is taken, or it is late news of a move."""
    return track.confirmed and (track.collides(view.gaussians) or view.stamp < track.moved_at)
