import dataclasses
import zipfile

import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.io import model_file
from mopg_ros.io.model_file import load_model, load_models, save_model
from mopg_ros.values import FEATURE_ARRAYS, ObjectModel


@pytest.fixture
def model():
    rng = np.random.default_rng(0)
    arrays = {name: rng.uniform(0.01, 1, (20, *row)) for name, (row, _) in FEATURE_ARRAYS.items()}
    arrays["orientations"] /= np.linalg.norm(arrays["orientations"], axis=1, keepdims=True)
    arrays["descriptors"] = rng.integers(0, 256, (20, 128))
    arrays["landmarks"], arrays["distinct"] = rng.integers(0, 20, 20), rng.random(20) < 0.5
    return ObjectModel("crème brûlée", np.array([[0, 0, 0], [1, 1, 1]]), **arrays)


@pytest.fixture
def path(model, tmp_path):
    save_model(model, tmp_path / "a model.NPZ")
    return tmp_path / "a model.NPZ"


def test_a_model_survives_its_file(model, path):
    loaded = load_model(path)
    assert loaded.name == model.name
    for name in ("bounds", *FEATURE_ARRAYS):
        np.testing.assert_allclose(getattr(loaded, name), getattr(model, name), rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "format 3 needs a newer"),
        ({"format_version": None}, "not a model file"),
        ({"sizes": None}, "lacks sizes"),
        ({"sizes": np.ones(19)}, "sizes must be finite and of shape"),
        ({"sizes": np.full(20, np.nan)}, "sizes must be finite"),
        ({"sizes": np.full(20, "wide")}, "damaged"),
        ({"name": np.array({"pickled": 1}, object)}, "damaged"),
    ],
)
def test_faulty_arrays_get_their_cause(path, change, cause):
    with np.load(path) as stored:
        arrays = {name: a for name, a in (dict(stored) | change).items() if a is not None}
    with path.open("wb") as file:
        np.savez(file, **arrays)
    with pytest.raises(InputError, match=cause):
        load_model(path)


def test_damage_anywhere_is_refused_or_harmless(model, path):
    content, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for offset in rng.integers(0, len(content), 150):
        flipped = content[:offset] + bytes([content[offset] ^ 0x55]) + content[offset + 1 :]
        for damaged in (content[:offset], flipped):
            path.write_bytes(damaged)
            try:
                assert np.array_equal(load_model(path).descriptors, model.descriptors)
            except InputError as error:
                assert str(path) in str(error)
                refused += 1
    assert refused > 250


def test_an_archive_that_unpacks_too_far_is_refused(path, monkeypatch):
    monkeypatch.setattr(model_file, "_MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        load_model(path)


def test_a_folder_gives_each_of_its_models_once(model, path):
    save_model(dataclasses.replace(model, name="other"), path.parent / "b.npz")
    (path.parent / "._b.npz").write_bytes(b"resource fork")
    assert [m.name for m in load_models([path.parent, path])] == [model.name, "other"]


def test_two_models_may_not_share_a_name(model, path):
    save_model(model, path.parent / "b.npz")
    with pytest.raises(InputError, match="both named"):
        load_models([path.parent])


def test_missing_models_are_named(tmp_path):
    with pytest.raises(InputError, match="no model"):
        load_models([tmp_path])
    with pytest.raises(InputError, match="gone.npz: No such file"):
        load_models([tmp_path / "gone.npz"])


@pytest.mark.parametrize("name", ["~no-such-user/models", "x" * 300, "a\0b", "loop"], ids=len)
def test_a_path_that_cannot_be_followed_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="cannot read the model"):
        load_models([name])


@pytest.mark.parametrize("member", [b"1", b'\x93NUMPY\x01\x00\x10\x00{"descr": ((((  \n'])
def test_an_archive_of_other_things_than_arrays_is_refused(path, member):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("format_version.npy", member)
    with pytest.raises(InputError, match="damaged, or not a model file"):
        load_model(path)
