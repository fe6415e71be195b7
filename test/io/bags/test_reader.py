import shutil
import sqlite3
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from rosbags.rosbag2 import Reader

from mopg_ros._common import InputError
from mopg_ros.io.bags import _mcap_file
from mopg_ros.io.bags.reader import Bag
from test.bags import write_bag

KIND = "std_msgs/msg/UInt8MultiArray"
FORMS = [("MCAP", how) for how in ("NONE", "STORAGE", "LZ4", "FILE", "MESSAGE")] + [
    ("SQLITE3", how) for how in ("NONE", "FILE", "MESSAGE")
]


def rows(count=60, size=30_000):
    rng = np.random.default_rng(0)
    return [(i, f"/t{i % 2}", KIND, {"data": rng.integers(0, 64, size)}) for i in range(count)]


def read(path):
    """Each message's time and data, and the warnings."""
    problems = []
    bag = Bag(path, problems.append)
    return [(e.time, e.message.data.tobytes()) for e in bag.entries(bag.topics)], problems


def storage_of(folder):
    (file,) = (file for file in folder.iterdir() if file.name != "metadata.yaml")
    return file


WRITTEN = [(time, fields["data"].astype("u1").tobytes()) for time, _, _, fields in rows()]


@pytest.mark.parametrize("form", FORMS)
def test_a_bag_reads_the_same_as_a_folder_or_a_bare_file_of_any_name(tmp_path, form):
    folder = write_bag(tmp_path / "bag", rows(), *form)
    assert read(folder) == read(folder / "metadata.yaml") == (WRITTEN, [])
    file = storage_of(folder)
    assert read(file.rename(tmp_path / f"é #1? 50%{file.name.upper()}")) == (WRITTEN, [])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("share", [0.4, 0.9])
def test_a_bag_that_is_cut_off_gives_what_came_before_the_cut(tmp_path, form, share):
    folder = write_bag(tmp_path / "bag", rows(), *form)
    (folder / "metadata.yaml").unlink()
    file = storage_of(folder)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    messages, (no_metadata, cut) = read(folder)
    # A compressed block of 128 kB holds over four of these messages.
    assert len(messages) >= share * len(WRITTEN) - 7
    assert messages == WRITTEN[: len(messages)]
    assert "metadata.yaml" in no_metadata and f"{file} is cut off" in cut


def test_a_message_that_lost_its_last_bytes_is_not_filled_with_zeros(tmp_path):
    file = storage_of(write_bag(tmp_path / "bag", rows(), "SQLITE3"))
    whole = file.read_bytes()
    file.write_bytes(whole[: whole.rindex(WRITTEN[-1][1][-50:])])
    messages, (problem,) = read(file)
    assert messages == WRITTEN[:-1] and "is cut off" in problem


def test_messages_that_a_crash_left_in_the_journal_are_read_and_the_files_stay(tmp_path):
    folder = write_bag(tmp_path / "bag", rows(), "SQLITE3")
    recorder = sqlite3.connect(storage_of(folder), isolation_level=None)
    recorder.execute("PRAGMA journal_mode = WAL")
    recorder.execute("INSERT INTO messages SELECT 99, 1, 99, data FROM messages LIMIT 1")
    crashed = shutil.copytree(folder, tmp_path / "crashed")
    recorder.close()
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert read(crashed)[0] == [*WRITTEN, (99, WRITTEN[0][1])]
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


def test_split_files_without_metadata_are_read_in_the_order_of_their_numbers(tmp_path):
    (split := tmp_path / "split").mkdir()
    for number, row in zip((2, 9, 10), rows(3), strict=True):
        storage_of(write_bag(tmp_path / str(number), [row])).rename(split / f"a_{number}.mcap")
    (split / "a_11.mcap").touch()
    messages, problems = read(split)
    assert messages == WRITTEN[:3] and "a_11.mcap is empty" in problems[1]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("tick", [1, 0])
def test_memory_does_not_grow_with_the_bag(tmp_path, monkeypatch, storage, tick):
    monkeypatch.setattr(_mcap_file, "MAX_BYTES", 4e6)
    ((_, *message),) = rows(1)
    path = write_bag(tmp_path / "bag", [(i * tick, *message) for i in range(1000)], storage)
    bag = Bag(path, pytest.fail)
    tracemalloc.start()
    total = sum(len(entry.data) for entry in bag.entries(bag.topics))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total > 30e6 and peak < 8e6


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_damage_anywhere_raises_nothing_but_an_input_error(tmp_path, storage):
    file = storage_of(write_bag(tmp_path / "bag", rows(6, 20), storage))
    sound, rng, survived = np.fromfile(file, np.uint8), np.random.default_rng(1), 0
    for _ in range(150):
        damaged = sound.copy()
        damaged[rng.choice(np.flatnonzero(sound), 3)] = rng.integers(0, 256, 3)
        damaged.tofile(file)
        with suppress(InputError):
            survived += len(read(file)[0]) == 6
    assert 0 < survived < 150


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"#ROSBAG V2.0\n", "damaged ROS 1 bag"),
        (b"words", "neither MCAP nor SQLite"),
    ],
)
def test_a_file_that_is_no_bag_is_named(tmp_path, content, cause):
    (tmp_path / "a.bag").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.bag")


def test_bags_recorded_by_ros_read_as_in_rosbags(data):
    folders = sorted((data / "rosbag2").glob("v*"))
    assert folders
    for folder in folders:
        bag = Bag(folder, pytest.fail)
        with Reader(folder) as reader:
            expected = sorted((time, c.topic, raw) for c, time, raw in reader.messages())
        assert sorted((e.time, e.topic, e.data) for e in bag.entries(bag.topics)) == expected
