"""Decide whether a caller's list of strings names files or holds sentences."""

import os
import re
from collections.abc import Sequence
from typing import Any

from lmstore.errors import warn

# Doubts are settled on this many strings, so that a long list of sentences costs nothing.
JUDGED_ITEMS = 100
# More missing paths than this are likelier to be a corpus of paths than a mistake.
_FEW_PATHS = 10

_TEXT_FILE = re.compile(
    r"\S+\.(txt|text|gz|bz2|xz|zst|tok|tokens|csv|tsv|json|jsonl|parquet|tar|tgz|zip)", re.I
)
_IN_A_FOLDER = re.compile(r"(?!.*://)\S*[/\\]\S*\w\.[A-Za-z]\w{0,7}|(~|\.\.?)[/\\]\S+")
_ONE_NAME = re.compile(r"\S*(\w[./\\]\w\S*|\w/)")
_ENDS_IN_A_SUFFIX = re.compile(r".*\w\.[A-Za-z][A-Za-z0-9]{1,7}")


def are_paths(items: Sequence[Any]) -> bool:
    """Whether a list names files: one item plainly does, and the others could.

    A mistyped name is then an error, and is not read as a sentence.
    """
    if any(isinstance(item, os.PathLike) for item in items):
        return True
    found = False
    for given in items:
        if not isinstance(given, str | bytes):
            return False
        item = _spelled(given)
        in_a_folder = (
            len(items) <= _FEW_PATHS and _could_be_a_name(item) and _IN_A_FOLDER.fullmatch(item)
        )
        if in_a_folder or _is_file(item) or _TEXT_FILE.fullmatch(item):
            found = True
        elif item != "-" and not _could_be_a_name(item):
            return False
    return found or list(items) == ["-"]


def warn_if_like_paths(items: Sequence[Any]) -> None:
    """Speak up about strings that are read as sentences, but may have been meant as files."""
    strings = [_spelled(item) for item in items[:JUDGED_ITEMS] if isinstance(item, str | bytes)]
    existing = [item for item in strings if os.path.exists(item) and item.strip("./")]
    suspects = [item for item in existing if _could_be_a_name(item)]
    if 2 * len(existing) >= len(strings):
        suspects += existing
    if all(map(_could_be_a_name, strings)):
        suspects += strings
    if suspects:
        warn(
            f"'{suspects[0][:80]}' looks like a file's name, but the list is read as sentences; "
            "pass files as pathlib.Path, or sentences as lists of words"
        )


def _spelled(item: str | bytes) -> str:
    """Bytes may be a name too, as os.listdir(b".") gives them."""
    return item if isinstance(item, str) else item.decode("utf-8", "surrogateescape")


def _is_file(item: str) -> bool:
    return os.path.exists(item) and not os.path.isdir(item)


def _could_be_a_name(item: str) -> bool:
    return len(item) < 1000 and bool(
        _ONE_NAME.fullmatch(item.strip()) or _ENDS_IN_A_SUFFIX.fullmatch(item)
    )
