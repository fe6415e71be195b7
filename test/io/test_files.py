import pytest

from mopg_ros._common import InputError
from mopg_ros.io.files import atomic_write, read_json, read_text, read_yaml


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mes réglages.txt"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_reads_the_same(path, encoding, mark, line_end):
    path.write_bytes(f'{mark}{{{line_end}"name": "crème"}}{line_end}'.encode(encoding))
    assert read_text(path) == '{\n"name": "crème"}\n'
    assert read_json(path) == read_yaml(path) == {"name": "crème"}


def test_yaml_numbers_are_read_as_ros_reads_them(path):
    path.write_text("[1e-3, 2E2, 5, '1e3']")
    assert read_yaml(path) == [0.001, 200.0, 5, "1e3"]


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_text, "a\ncrème".encode("cp1252"), "line 2: this is not UTF-8"),
        (read_yaml, b"abcd\0\0\0", "unacceptable character"),
        (read_json, b'{"a": 1,\n"b"', "line 2: not valid JSON"),
        (read_json, b'{"a": 1, "a": 2}', "'a' appears twice"),
        (read_json, b"[" * 100_000, "nested too deeply"),
        (read_yaml, b"a: 1\n\tb: 2", "line 2: not valid YAML"),
        (read_yaml, b"a: 1\na: 2", "'a' appears twice"),
        (read_yaml, b"a: !!python/name:os.getcwd", "not valid YAML"),
        (read_yaml, b"a: !!bool maybe", "does not fit its !! tag"),
        (read_yaml, b"a: !!float ''", "does not fit its !! tag"),
        (read_yaml, b"a: !!timestamp noon", "does not fit its !! tag"),
        (read_yaml, ALIAS_BOMB.encode(), "more than 200000 values"),
        (read_yaml, b"#" * (2**20 + 1), "limit of 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(path, read, content, cause):
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        read(path)
    assert str(path) in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_missing_file_and_a_folder_are_told_apart(path):
    with pytest.raises(InputError, match="No such file"):
        read_text(path)
    with pytest.raises(InputError, match="Is a directory"):
        read_text(path.parent)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(path):
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_writing_keeps_a_link_and_the_permissions(path):
    path.write_text("old")
    path.chmod(0o640)
    link = path.with_name("link")
    link.symlink_to(path)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink() and path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o640


def test_writing_makes_missing_folders_or_says_why_not(path):
    with atomic_write(path / "deep" / "file") as file:
        file.write(b"new")
    assert (path / "deep" / "file").read_text() == "new"
    with pytest.raises(InputError, match="cannot write"), atomic_write(path / "deep/file/below"):
        pass
