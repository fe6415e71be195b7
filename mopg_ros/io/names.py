"""Models' names, which are any text, as parts of topic and frame names."""

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable

_MAX_LENGTH = 64


def ros_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct valid token for each name. A name that is one already stays as it is."""
    tokens = {name: _token(name) for name in names}
    uses = Counter(tokens.values())
    return {
        name: token if token and (token == name or uses[token] == 1) else _marked(token, name)
        for name, token in tokens.items()
    }


def _token(name: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    token = "_".join(re.findall("[A-Za-z0-9]+", letters))
    return (f"model_{token}" if token[:1].isdigit() else token)[:_MAX_LENGTH].rstrip("_")


def _marked(token: str, name: str) -> str:
    return f"{token or 'model'}_{zlib.crc32(name.encode(errors='replace')):08x}"
