"""Read a recogniser's labels, and a user's hotwords, from the files that people have."""

import json
import os
import re
from collections.abc import Iterable
from typing import Any

from lmstore.decode.ctc.labels import listed_labels
from lmstore.decode.inputs.utterance import text_lines
from lmstore.errors import InputError, warn
from lmstore.output import StrPath
from lmstore.text.compression import display_name

# A list of labels may start with [PAD], or with a bracket on a line of its own.
_JSON = re.compile(r'\s*[\[{]\s*"(?!\n)|\s*(\[\s*\]|\{\s*\})\s*$')
# The label of a line with a number alone is the space.
_NUMBERED = re.compile(r"[ \t]*([^ \t]*?)[ \t]*(?<![^ \t])([0-9]{1,9})[ \t]*")
# k2 ends its list with symbols for its graphs, which have no columns.
_DISAMBIGUATION = re.compile(r"#\d+")
_ADDED_TOKENS = "added_tokens.json"


def read_labels(path: StrPath, columns: int, encoding: str | None = None) -> list[str]:
    """The labels in the order of their columns, from any of the forms in docs/ctc.md.

    `columns` is how many the emissions have. It settles what a file leaves open, but the result
    may still have another length.
    """
    name, lines = display_name(path), _lines(path, encoding)
    if (content := _json(lines, name)) is not None:
        labels = _from_json(content, path, columns, encoding)
    elif _are_numbered(lines):
        labels = _from_numbered_lines(lines, name)
    else:
        while len(lines) > columns and _ends_in_spare_line(lines):
            lines.pop()
        labels = _from_lines(lines, name)
    while len(labels) > columns and _DISAMBIGUATION.fullmatch(labels[-1]):
        labels.pop()
    if not any(labels):
        raise InputError(f"{name} has no labels")
    return labels


def read_hotwords(path: StrPath, encoding: str | None = None) -> list[str]:
    """A word or a phrase on each line, or a JSON list of them."""
    name, lines = display_name(path), _lines(path, encoding)
    content = _json(lines, name)
    phrases = lines if content is None else content
    if not isinstance(phrases, list) or not all(isinstance(each, str) for each in phrases):
        raise InputError(f"{name}: hotwords must be one a line, or a JSON list of strings")
    phrases = [" ".join(phrase.split()) for phrase in phrases if phrase.strip()]
    if not phrases:
        warn(f"{name} has no hotwords")
    return phrases


def _lines(path: StrPath, encoding: str | None) -> list[str]:
    return [line for _, line in text_lines(path, encoding)]


def _json(lines: list[str], name: str) -> Any:
    """What the lines hold, or None if they are not meant as JSON."""
    text = "\n".join(lines)
    if not _JSON.match(text):
        return None
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError.at(name, error.lineno, f"not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: this JSON is nested too deeply, or has a huge number") from None


def _from_json(content: Any, path: StrPath, columns: int, encoding: str | None) -> list[str]:
    name = display_name(path)
    if isinstance(content, dict) and isinstance(content.get("labels"), list):
        content = content["labels"]
    if not isinstance(content, dict):
        return _listed(content, name)
    if content and all(isinstance(value, dict) for value in content.values()):
        if len(content) > 1:
            raise InputError(
                f"{name} has the labels of {len(content):,} languages, such as {min(content)}; "
                "save those of one in a file of their own"
            )
        (content,) = content.values()
    beside = os.path.join(os.path.dirname(path), _ADDED_TOKENS)
    if len(content) < columns and os.path.isfile(beside):
        added = _json(_lines(beside, encoding), beside)
        if not isinstance(added, dict) or any(type(value) is not int for value in added.values()):
            raise InputError(f"{beside}: expected a JSON object that gives each label's column")
        content = {label: column for label, column in added.items() if column < columns} | content
    return _listed(content, name)


def _ends_in_spare_line(lines: list[str]) -> bool:
    """Whether the last line is empty, or has only spaces and cannot be the label between words."""
    *earlier, last = lines
    return not last or (not last.strip(" \t") and (" " in earlier or "|" in earlier))


def _are_numbered(lines: list[str]) -> bool:
    filled = [line for line in lines if line.strip()]
    pairs = [match for match in map(_NUMBERED.fullmatch, filled) if match and match[1]]
    return 2 * len(pairs) > len(filled)


def _from_numbered_lines(lines: list[str], name: str) -> list[str]:
    by_column: dict[int, str] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if not (match := _NUMBERED.fullmatch(line)):
            raise InputError.at(name, number, f"expected a label and its column, not {line[:40]!r}")
        if int(match[2]) in by_column:
            raise InputError.at(name, number, f"a second label has the column {match[2]}")
        by_column[int(match[2])] = match[1] or " "
    if missing := set(range(len(by_column))).difference(by_column):
        raise InputError(f"{name}: no label has the column {min(missing)}")
    return [by_column[column] for column in range(len(by_column))]


def _from_lines(lines: Iterable[str], name: str) -> list[str]:
    labels: list[str] = []
    first_spelled: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        label = line.strip(" \t") or " " * bool(line)
        if len(label.split()) > 1:
            cause = f"expected one label, not {line[:40]!r}; give labels with spaces as a JSON list"
            raise InputError.at(name, number, cause)
        if not label and label in first_spelled:
            cause = "a second empty line; the blank is an empty line, and the space is a space or |"
            raise InputError.at(name, number, cause)
        if first_spelled.setdefault(label, line) != line:
            cause = f"only spaces tell {line!r} from an earlier label; give them as a JSON list"
            raise InputError.at(name, number, cause)
        labels.append(label)
    return labels


def _listed(labels: Any, name: str) -> list[str]:
    try:
        return list(listed_labels(labels))
    except InputError as error:
        raise InputError(f"{name}: " + error.message) from None
