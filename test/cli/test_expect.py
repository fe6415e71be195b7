"""The regression check against stored records."""

import json

import pytest
from scipy.spatial.transform import Rotation

from mopg_ros.cli.main import main


@pytest.fixture
def check(replay, bag_of, box_run, tmp_path, capfd):
    """Stores the records after an edit, and gives the status and the last line of the check."""
    bag, stored = bag_of(box_run[1]), tmp_path / "stored.jsonl"

    def run(edit, *options, encoding="utf-8"):
        edit(records := replay(bag))
        lines = "".join(json.dumps(record) + "\r\n" for record in records)
        stored.write_bytes(lines.encode(encoding))
        status = main(
            [*map(str, ["replay", bag, "--models", box_run[0], "--expect", stored, *options])]
        )
        return status, capfd.readouterr().err.splitlines()[-1]

    return run


def box(records):
    return records[3]["objects"][0]


def mode(records):
    return box(records)["components"][0]


def shift(records):
    mode(records)["position"][1] += 0.003


def turn(records):
    turned = Rotation.from_euler("x", 1, degrees=True)
    old = Rotation.from_quat(mode(records)["orientation_xyzw"])
    mode(records)["orientation_xyzw"] = (turned * old).as_quat().tolist()


def widen(records):
    mode(records)["covariance"] = [9 * value for value in mode(records)["covariance"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_run_matches_its_own_records_exactly(check, encoding):
    exact = [f"--tolerance-{name}=0" for name in ("mm", "deg", "probability")]
    status, line = check(lambda records: box(records).update(id=99), *exact, encoding=encoding)
    assert status == 0 and "results match" in line


@pytest.mark.parametrize(
    ("edit", "difference"),
    [
        (shift, "1 of 6 differ, first image 3: 'box' differs in pose by 3.00 mm, 0.00 deg"),
        (turn, "differs in pose by 0.00 mm, 1.00 deg"),
        (widen, "differs in uncertainty"),
        (lambda r: box(r)["grasp"].update(position=[0, 0, 1]), "differs in grasp"),
        (lambda r: box(r)["grasp"].update(feasible=False), "is now graspable"),
        (lambda r: box(r).update(existence=0.7), "existence 1.000, not 0.700"),
        (lambda r: r[3]["objects"].clear(), "'box' is new"),
        (lambda r: r[3]["objects"].append(box(r)), "'box' is missing"),
        (lambda r: r[3].update(frame="map"), "the frame is 'odom', not 'map'"),
        (lambda r: r[3].update(stamp=1), "its stamp is"),
        (lambda r: r.pop(), "there are 6 images, not 5"),
        (lambda r: r.append(r[0]), "there are 6 images, not 7"),
    ],
)
def test_a_difference_fails_and_is_named(check, edit, difference):
    status, line = check(edit)
    assert status == 1 and difference in line


def test_the_tolerance_is_the_users(check):
    assert [check(shift, "--tolerance-mm", mm)[0] for mm in (2.9, 3.1, "nan")] == [1, 0, 2]


@pytest.mark.parametrize("position", [[0, float("nan"), 0], [0, 0], None, "here"])
def test_a_stored_line_that_is_no_record_is_a_mistake(check, position):
    status, line = check(lambda records: mode(records).update(position=position))
    assert status == 2 and "line 4: not a record" in line
