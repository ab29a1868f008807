"""Read a recogniser's labels, and a user's hotwords, from the files that people have."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lmstore.errors import InputError, warn
from lmstore.output import StrPath
from lmstore.text.blocks import read_lines
from lmstore.text.compression import display_name
from lmstore.tokens.special import spell

Labels = Sequence[str] | Mapping[str, int]

# A list of labels may start with [PAD], or with a bracket on a line of its own.
_JSON = re.compile(r'\s*[\[{]\s*"(?!\n)|\s*(\[\s*\]|\{\s*\})\s*$')
# The label of a line with a number alone is the space.
_NUMBERED = re.compile(r"[ \t]*([^ \t]*?)[ \t]*(?<![^ \t])([0-9]{1,9})[ \t]*")
_SCORED = re.compile(r"(\S+)[ \t]+-?[0-9][0-9.e+-]*\s*")
# As in DeepSpeech's alphabet.txt, where the label # is written \#.
_COMMENT = re.compile(r"#.*\S\s+\S.*|# \S.*")
# k2 ends its list with symbols for its graphs, which have no columns.
_DISAMBIGUATION = re.compile(r"#\d+")
_ADDED_TOKENS = "added_tokens.json"


def listed_labels(labels: Labels) -> tuple[str, ...]:
    """The labels in the order of their columns. A mapping gives each label's column."""
    if isinstance(labels, Mapping):
        columns = list(labels.values())
        if any(type(column) is not int for column in columns):
            raise InputError("each label's column must be a whole number")
        if missing := set(range(len(columns))).difference(columns):
            raise InputError(f"no label has the column {min(missing)}")
        labels = sorted(labels, key=labels.__getitem__)
    for label in labels:
        check_text("label", label)
    return tuple(map(str, labels))


def check_text(kind: str, text: object) -> None:
    """Refuse a label or a hotword that the runtime could not be given."""
    if not isinstance(text, str):
        raise InputError(f"each {kind} must be a string, and {text!r} is not")
    if "\0" in text:
        raise InputError(f"the {kind} {text!r} has a NUL in it")


def read_labels(path: StrPath, columns: int, encoding: str | None = None) -> list[str]:
    """The labels in the order of their columns, from any of the forms in docs/ctc.md.

    `columns` is how many the emissions have. It settles what a file leaves open, but the result
    may still have another length.
    """
    return _labels_in(_lines(path, encoding), path, columns, encoding)


def _labels_in(lines: list[str], path: StrPath, columns: int, encoding: str | None) -> list[str]:
    name = display_name(path)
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


def given_labels(labels: StrPath | Labels, encoding: str | None) -> Sequence[str]:
    """The labels in a file, a list or a mapping, for a caller that has no use for their order."""
    if isinstance(labels, str | os.PathLike):
        lines = _lines(labels, encoding)
        # SentencePiece and fairseq give each label a score or a count, and not its column.
        scored = [_SCORED.fullmatch(line) for line in lines if line.strip()]
        if scored and all(scored):
            return [match[1] for match in scored if match]
        return _labels_in(lines, labels, 0, encoding)
    if not isinstance(labels, Iterable) or isinstance(labels, bytes):
        raise InputError(f"labels must be a file, a list or a mapping, not {type(labels).__name__}")
    return listed_labels(list(labels))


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
    return [spell(line) for _, line in read_lines(path, encoding)]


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


def _from_lines(lines: list[str], name: str) -> list[str]:
    labels: list[str] = []
    first_spelled: dict[str, str] = {}
    has_comments = any(map(_COMMENT.fullmatch, lines))
    for number, line in enumerate(lines, 1):
        if has_comments and line.startswith("#"):
            continue
        label = "#" if has_comments and line == "\\#" else line.strip(" \t") or " " * bool(line)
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
