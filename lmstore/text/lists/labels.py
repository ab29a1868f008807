"""Read a recogniser's labels from the files that people have."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.text.compression import display_name
from lmstore.text.lists.json_or_lines import json_in, lines_of

Labels = Sequence[str] | Mapping[str, int]

# The label of a line with a number alone is the space.
_NUMBERED = re.compile(r"[ \t]*([^ \t]*?)[ \t]*(?<![^ \t])([0-9]{1,9})[ \t]*")
_SCORED = re.compile(r"([^ \t]+)[ \t]+(-?[0-9][0-9.e+-]*)[ \t]*(?:#fairseq:overwrite\s*)?")
# As in DeepSpeech's alphabet.txt, where the label # is written \#.
_COMMENT = re.compile(r"#.*\S\s+\S.*|# \S.*")
# k2 ends its list with symbols for its graphs, which have no columns.
_DISAMBIGUATION = re.compile(r"#\d+")
_ADDED_TOKENS = "added_tokens.json"
# fairseq puts these before the labels of its file. The first is <s>, which serves as the blank.
_FAIRSEQ_SPECIALS = ("", "<pad>", "</s>", "<unk>")
_PIECE_MARK = "\N{LOWER ONE EIGHTH BLOCK}"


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


def read_labels(
    path: StrPath, columns: int, encoding: str | None = None, blank: int | None = None
) -> list[str]:
    """The labels in the order of their columns, from any of the forms in docs/recognisers.md.

    `columns` is how many the emissions have. It settles what a file leaves open, but the result
    may still have another length. Labels that a form is known to leave out are put in, except for
    DeepSpeech's blank if the caller has a column of its own for the `blank`.
    """
    lines = lines_of(path, encoding)
    is_deepspeech = any(map(_COMMENT.fullmatch, lines))
    labels = _labels_in(lines, path, columns, encoding)
    # An empty last line is no blank if the labels are too few even with it.
    if len(labels) < columns and not labels[-1] and not lines[-1]:
        labels.pop()
    if is_deepspeech and blank is None and len(labels) == columns - 1 and "" not in labels:
        return [*labels, ""]
    if len(labels) == columns - 2 and _are_nemo_pieces(labels):
        return ["<unk>", *map(_sentence_piece, labels), ""]
    return labels


def _labels_in(lines: list[str], path: StrPath, columns: int, encoding: str | None) -> list[str]:
    name = display_name(path)
    if (content := json_in(lines, name)) is not None:
        labels = _from_json(content, path, columns, encoding)
    elif scored := _from_scored_lines(lines, columns):
        labels = scored
    elif _are_numbered(lines):
        labels = _from_numbered_lines(lines, name, columns)
    else:
        labels = _from_lines(lines, name, columns)
    while len(labels) > columns and _DISAMBIGUATION.fullmatch(labels[-1]):
        labels.pop()
    if not any(labels):
        raise InputError(f"{name} has no labels")
    return labels


def given_labels(labels: StrPath | Labels, encoding: str | None) -> Sequence[str]:
    """The labels in a file, a list or a mapping, for a caller that has no use for their order."""
    if isinstance(labels, str | os.PathLike):
        lines = lines_of(labels, encoding)
        # SentencePiece and fairseq give each label a score or a count, and not its column.
        return [label for label, _ in _scored(lines)] or _labels_in(lines, labels, 0, encoding)
    if not isinstance(labels, Iterable) or isinstance(labels, bytes):
        raise InputError(f"labels must be a file, a list or a mapping, not {type(labels).__name__}")
    return listed_labels(list(labels))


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
        added = json_in(lines_of(beside, encoding), beside)
        if not isinstance(added, dict) or any(type(value) is not int for value in added.values()):
            raise InputError(f"{beside}: expected a JSON object that gives each label's column")
        content = {label: column for label, column in added.items() if column < columns} | content
    return _listed(content, name)


def _ends_in_spare_line(lines: list[str], columns: int) -> bool:
    """Whether the last line has at most spaces, and cannot be the blank or the space."""
    *earlier, last = lines
    if last.strip(" \t"):
        return False
    if len(lines) > columns:
        return not last or " " in earlier or "|" in earlier
    return earlier[-1:] == [""] if not last else last != " " and " " in earlier


def _scored(lines: list[str]) -> list[tuple[str, str]]:
    """Each line's label and number, or nothing unless every line has both."""
    matches = [_SCORED.fullmatch(line.lstrip(" \t")) for line in lines if line.strip()]
    return [(match[1], match[2]) for match in matches if match] if all(matches) else []


def _from_scored_lines(lines: list[str], columns: int) -> list[str]:
    """The labels in SentencePiece's .vocab or fairseq's dictionary, before scores or counts."""
    scored = _scored(lines)
    labels = [label for label, _ in scored]
    if any(number.startswith("-") for _, number in scored):
        return labels
    if not scored or not all(number.isdigit() and len(number) < 20 for _, number in scored):
        return []
    counts = [int(number) for _, number in scored]
    lowest = min(counts)
    if not lowest or sorted(counts) == list(range(1, len(counts) + 1)):
        return []
    if len(labels) + len(_FAIRSEQ_SPECIALS) == columns:
        blank, *others = _FAIRSEQ_SPECIALS
        return ["<s>" if "<ctc_blank>" in labels else blank, *others, *labels]
    # Falling counts are no columns, even if the labels do not fit.
    return labels if counts == sorted(counts, reverse=True) else []


def _are_nemo_pieces(labels: list[str]) -> bool:
    """NeMo's vocab.txt has a SentencePiece model's pieces in WordPiece's style, less <unk>."""
    has_specials = any(re.fullmatch(r"|<.+>|\[.+]", label) for label in labels)
    return not has_specials and any(re.match("##.", label) for label in labels)


def _sentence_piece(piece: str) -> str:
    return piece[2:] if re.match("##.", piece) else _PIECE_MARK + piece.removeprefix(_PIECE_MARK)


def _are_numbered(lines: list[str]) -> bool:
    filled = [line for line in lines if line.strip()]
    pairs = [match for match in map(_NUMBERED.fullmatch, filled) if match and match[1]]
    return 2 * len(pairs) > len(filled)


def _from_numbered_lines(lines: list[str], name: str, columns: int) -> list[str]:
    by_column: dict[int, str] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if not (match := _NUMBERED.fullmatch(line)):
            raise InputError.at(name, number, f"expected a label and its column, not {line[:40]!r}")
        if int(match[2]) in by_column:
            raise InputError.at(name, number, f"a second label has the column {match[2]}")
        by_column[int(match[2])] = match[1] or " "
    if min(by_column) == 1 and columns - len(by_column) in (1, 2):
        # ESPnet 1 keeps column 0 for the blank, and adds the end of a sentence after the last.
        by_column[0] = ""
        if len(by_column) < columns:
            by_column.setdefault(columns - 1, "<sos/eos>")
    if missing := set(range(len(by_column))).difference(by_column):
        raise InputError(f"{name}: no label has the column {min(missing)}")
    return [by_column[column] for column in range(len(by_column))]


def _from_lines(lines: list[str], name: str, columns: int) -> list[str]:
    labels: list[str] = []
    first_spelled: dict[str, str] = {}
    has_comments = any(map(_COMMENT.fullmatch, lines))
    numbers = [n for n, line in enumerate(lines, 1) if not (has_comments and line.startswith("#"))]
    lines = [lines[number - 1] for number in numbers]
    while lines and _ends_in_spare_line(lines, columns):
        lines.pop()
    for number, line in zip(numbers, lines, strict=False):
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
