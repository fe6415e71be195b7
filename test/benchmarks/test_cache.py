import numpy as np

from benchmarks.cache import cached, fingerprint


def test_a_result_is_made_once_for_the_same_code_and_again_for_other_code(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("MOPG_REUSE_CACHE", raising=False)

    def fetch(maker, value):
        return cached("thing", (maker,), lambda: {"value": np.array(value)})["value"]

    assert fetch("benchmarks.tables", 1) == 1
    assert fetch("benchmarks.tables", 2) == 1
    assert fetch("benchmarks.cache", 3) == 3


def test_the_key_follows_imported_code_but_not_its_comments(tmp_path):
    def key(folder, imported):
        (tmp_path / folder / "package").mkdir(parents=True)
        (tmp_path / folder / "maker.py").write_text("from package import part")
        (tmp_path / folder / "package/part.py").write_text(imported)
        return fingerprint(("maker",), tmp_path / folder)

    assert key("a", "x = 1") == key("b", "x=1  # one") != key("c", "x = 2")
