"""The one likelihood of every pose: its log odds are linear in terms that follow from its cues.

A cue that is absent is 0, and so adds nothing.
"""

import math

from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance.cues import Cues
from mopg_ros.estimator.detection import Existence

Terms = dict[str, float]


# What another object explains is no evidence for this one. The other terms leave that out already.
_CLAIMABLE = ("edge", "bounded", "coinciding", "ends", "creased", "parted", "evidence", "likeness")


def terms_of(cues: Cues, shared: Terms | None = None) -> Terms:
    """By the picture, and by what all the modes of an object share. Neighbouring patches have the
    same errors, so counts are tempered."""
    unlike = cues.unlike / (cues.area + 3)
    terms = {
        **cues._asdict(),
        **(shared or {}),
        "constant": 1.0,
        "area": math.log1p(cues.area),
        "matching": math.sqrt(cues.like),
        "like": cues.like / (cues.area + 3),
        "unlike": unlike,
        # Where the depth shows the surface, other print cannot be something that hides it.
        "foreign": unlike * cues.deep,
        "snug": cues.snug / (cues.on + 0.1),
        "rough": cues.rough**2,
        # Clutter often fits in the picture or in the depth, but seldom in both.
        "coinciding": cues.edge * cues.on,
        "creased": cues.creased * cues.on,
        # Print has many colours, and so has its background.
        "parted": math.sqrt(cues.parted) * cues.plain,
        # Where the picture can say nothing, the depth must do its part.
        "faint": cues.faint * cues.ends,
    }
    return terms | {name: terms.get(name, 0.0) * (1 - cues.claimed**2) for name in _CLAIMABLE}


def match_terms(matches: Existence) -> Terms:
    """By the keypoints."""
    return {
        "evidence": math.log1p(min(max(matches.evidence, 0.0), 500.0)),
        "likeness": min(max(matches.likeness, -6.0), 8.0) + 6.0,
    }


def proposer_terms(log_odds: float) -> Terms:
    """By another estimator, given its score against a usual one."""
    return {"proposed": 1.0, "score": log_odds}


def log_odds_of(terms: Terms) -> float:
    return sum(slope * terms.get(name, 0.0) for name, slope in tuning.SLOPES.items())
