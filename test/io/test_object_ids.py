from itertools import islice

from mopg_ros.io.object_ids import fresh_ids


def test_no_run_repeats_an_id_of_one_before(tmp_path):
    first, second = ([*islice(fresh_ids(tmp_path / "new" / "ids"), 1500)] for _ in range(2))
    assert first == [*range(1, 1501)] and second[0] > first[-1]


def test_a_damaged_ledger_stops_nothing(tmp_path):
    (ledger := tmp_path / "ids").write_bytes(b"\xff")
    assert next(fresh_ids(ledger)) > 10**12
