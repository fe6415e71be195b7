"""Reading users' text files, whatever wrote them, and writing files whole or not at all."""

import io
import json
import os
import re
import secrets
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO

import yaml

from mopg_ros._common import InputError

MAX_TEXT_BYTES = 256 * 2**20
MAX_YAML_BYTES = 2**20
_MAX_LINE = 2**24
_MAX_YAML_VALUES = 200_000


def read_bytes(path: str | Path, max_bytes: int = MAX_TEXT_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes / 2**20:g} MB")
    return data


def as_text(data: bytes, errors: str = "strict") -> str:
    """From UTF-8, UTF-16 or UTF-32, with every line end as a newline."""
    return io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), errors).read()


def read_text(path: str | Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    try:
        return as_text(read_bytes(path, max_bytes))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text; save it as UTF-8") from None


def read_lines(path: str | Path) -> Iterator[str]:
    """The lines of a file such as `read_text` takes, streamed, so that it may be of any size."""
    try:
        with Path(path).open("rb") as file:
            text = io.TextIOWrapper(file, json.detect_encoding(file.peek(4)))
            while line := text.readline(_MAX_LINE + 1):
                if len(line) > _MAX_LINE:
                    raise InputError(f"{path} has a line of over {_MAX_LINE} characters")
                yield line
    except OSError as error:
        raise InputError(f"cannot read {path}: {cause_of(error)}") from None
    except UnicodeError:
        raise InputError(f"{path} is not Unicode text; save it as UTF-8") from None


def read_yaml(path: str | Path) -> Any:
    """A YAML file's plain values; None if it is empty."""
    return parse_yaml(read_text(path, MAX_YAML_BYTES), path)


def parse_yaml(text: str, path: str | Path) -> Any:
    try:
        return yaml.load(text, _StrictLoader)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{where}: not valid YAML: {error.problem}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    except (LookupError, AttributeError):
        raise InputError(f"{path}: not valid YAML: a value does not fit its !! tag") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: {cause_of(error)}") from None


def read_json(path: str | Path) -> Any:
    """A JSON file's values."""
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {cause_of(error)}") from None


@contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends without an error.

    Missing folders are made. A device or a pipe, such as /dev/stdout, is written directly.
    """
    try:
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as file:
                yield file
        else:
            with _replacing(Path(os.path.realpath(path))) as replacement:
                yield replacement
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from None


def check_writable(path: str | Path) -> None:
    """Refuse, before long work, a path that `atomic_write` would refuse after it."""
    try:
        if Path(path).is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not Path(path).exists() or Path(path).is_file():
            folders = Path(os.path.realpath(path)).parents
            TemporaryFile(dir=next(filter(Path.exists, folders))).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {cause_of(error)}") from None


def cause_of(error: Exception) -> str:
    """One short line, without the path that an OSError would repeat."""
    text = str(getattr(error, "strerror", None) or error) or type(error).__name__
    return text.splitlines()[0][:200]


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _unique_keys(pairs: Iterable[tuple[Hashable, Any]]) -> dict[Hashable, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"the key {key!r} appears twice")
        mapping[key] = value
    return mapping


class _StrictLoader(yaml.SafeLoader):
    """Refuses repeated keys, and aliases that expand without bound."""

    def construct_document(self, node: yaml.Node) -> Any:
        pending = [node]
        for _ in range(_MAX_YAML_VALUES):
            if not pending:
                return super().construct_document(node)
            item = pending.pop()
            if isinstance(item, yaml.MappingNode):
                _unique_keys((k.value, v) for k, v in item.value if isinstance(k, yaml.ScalarNode))
                pending.extend(part for pair in item.value for part in pair)
            elif isinstance(item, yaml.SequenceNode):
                pending.extend(item.value)
            if len(pending) > _MAX_YAML_VALUES:
                break
        raise InputError(f"it holds more than {_MAX_YAML_VALUES} values")


# ROS reads 1e-3 as a number, where YAML 1.1 asks for a decimal point and a signed exponent.
_StrictLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"),
    list("-+.0123456789"),
)
# OpenCV tags its matrices.
_StrictLoader.add_multi_constructor(
    "tag:yaml.org,2002:opencv-", lambda loader, _, node: loader.construct_mapping(node, deep=True)
)
