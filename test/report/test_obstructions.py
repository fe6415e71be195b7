"""What is in the hand's way is drawn where it is."""

import re

import numpy as np
import pytest

from mopg_ros.io.records import ImageResult
from mopg_ros.report.obstructions import SEEN_COLOUR, UNSEEN_COLOUR
from mopg_ros.report.overlay import drawn
from mopg_ros.report.page import ReportPage
from test.tabletop import (
    ABOVE,
    CAMERA,
    CUP,
    JAW,
    SIZE,
    Tabletop,
    block,
    pack,
    pack_model,
    photograph,
)

ON_TOP = [block((0.06, 0.06, 0.04), 0.035, 0, SIZE[2])]
WALLS = [block((0.24, 0.01, 0.07), y=y) for y in (-0.045, 0.045)]
CASES = {
    "stranger": (CUP, ON_TOP, "seen"),
    "dark": (CUP, ON_TOP, "unseen"),
    "walls": (JAW, WALLS, "seen"),
    "another pack": (CUP, [pack(0.05, 0, SIZE[2], np.pi / 2)], "seen"),
}


def result_of(objects):
    return ImageResult(0, 0.0, "", objects, CAMERA, ABOVE, np.full((480, 640), 90, "u1"))


def page_of(result, folder):
    page = ReportPage({"pack": pack_model()})
    page.add(result)
    page.save(folder / "a.html", "", "", [["model"]], 0.95)
    return (folder / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("case", CASES)
def test_the_marks_lie_on_the_culprit(case, tmp_path):
    gripper, things, kind = CASES[case]
    cell = Tabletop(gripper)
    found = cell.see(pack(), dark=things) if kind == "unseen" else cell.see(pack(), *things)
    result = result_of(found[:1])
    culprit = np.argwhere(photograph([pack(), *things])[1] < photograph([pack()])[1] - 1e-4)[::3]

    def share_on_it(pixels):
        gaps = np.linalg.norm(pixels[:, None] - culprit[:, ::-1], axis=2).min(axis=1)
        return np.mean(gaps < 6)

    colour = UNSEEN_COLOUR if kind == "unseen" else SEEN_COLOUR
    inked = np.argwhere((drawn(result, {"pack": pack_model()}) == colour).all(axis=2))[:, ::-1]
    assert len(inked) > 50 and share_on_it(inked[::7]) > 0.8
    group = re.search(f'<g class="{kind}">(.*?)</g>', page_of(result, tmp_path))[1]
    assert share_on_it(np.array(re.findall(r'cx="(.*?)" cy="(.*?)"', group), float)) > 0.9


def test_nothing_is_marked_under_a_flag_or_for_another_reason(tmp_path):
    assert "<g " not in page_of(result_of(Tabletop(CUP).see(pack())), tmp_path)
    cell = Tabletop(CUP)
    cell.see(pack(), *ON_TOP)
    (stale,) = cell.estimator.estimates(cell.stamp + 2)
    assert stale.grasp.reason == "stale" and stale.grasp.obstruction is None


def test_the_hand_is_drawn_on_the_pack_that_is_picked_first_wherever_it_is_listed():
    lower, upper = Tabletop(CUP).see(pack(), *CASES["another pack"][1])
    pictures = [
        drawn(result_of(objects), {"pack": pack_model()})
        for objects in ([lower, upper], [upper, lower])
    ]
    assert upper.grasp.feasible and np.array_equal(*pictures)
