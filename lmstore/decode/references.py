"""Score decoded utterances against a file of references."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from lmstore.decode.fillers import Fillers
from lmstore.decode.lattice import split_words
from lmstore.decode.table import SEPARATORS, is_row, named_columns, split_cells, unquoted_column
from lmstore.decode.utterance import noting_odd_spaces, text_lines
from lmstore.decode.word_errors import word_errors
from lmstore.errors import InputError, warn
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.text.compression import display_name
from lmstore.tokens.special import spell, unspell

# Sphinx puts a score after the id.
_ID_LAST = re.compile(r"(?P<words>.*)\((?P<id>[^\s()]+)( [-+.\d]+)?\)\s*")
_ID_FIRST = re.compile(r"\s*(?P<id>\S+)(?P<words>.*)")
_Key = str | int


class _Reading(NamedTuple):
    """One way to split the lines into ids and words."""

    pairs: list[tuple[str, str]]
    fits_all: bool
    is_marked: bool = False
    """Whether a header, a tab or parentheses set the ids apart, as plain words are not."""


class References:
    """The right texts of some utterances, from a file with one on each line.

    The lines have ids, or are in the utterances' order. See docs/decoding.md.
    """

    def __init__(
        self,
        model: Model,
        path: StrPath,
        encoding: str | None,
        fillers: Collection[str] | None = None,
    ) -> None:
        self._name, self._rules = display_name(path), model._engine.rules
        self._fillers = Fillers(model, fillers)
        lines = noting_odd_spaces(text_lines(path, encoding), self._name)
        self._lines = [line for _, line in lines]
        self._has_heading = False
        if cells := unquoted_column(self._lines):
            self._lines = cells
            # R calls a column x or V1 if it has no name.
            self._has_heading = cells[0] in ("x", "V1") or "text" in named_columns(cells[:1])
        self._filled = [line for line in self._lines if line.strip()]

    def count_errors(self, results: list[tuple[_Key, tuple[str, ...]]]) -> tuple[int, int]:
        """Return the word errors in `results`, and the number of reference words.

        An utterance that has only a number counts as having no id.
        """
        found = [self._plain(words) for _, words in results]
        expected = self.matched(results)
        return sum(map(word_errors, expected, found)), sum(map(len, expected))

    def matched(self, results: list[tuple[_Key, tuple[str, ...]]]) -> list[list[str]]:
        """The reference's words for each result."""
        keys = [key for key, _ in results]
        readings = list(_readings(list(filter(is_row, self._filled))))
        best = max(readings, key=lambda reading: _matches(reading, keys))
        if 2 * _matches(best, keys) >= len(keys):
            lines = self._by_id(best, keys)
        else:
            decoded = {word for _, words in results for word in self._plain(words)}
            self._check_for_other_ids(readings, keys, decoded)
            lines = self._in_order(keys)
        return [self._plain(split_words(line)) for line in lines]

    def _by_id(self, reading: _Reading, keys: list[_Key]) -> list[str]:
        by_id: dict[_Key, str] = {}
        wanted = set(keys)
        for key, words in reading.pairs:
            if by_id.setdefault(key, words).split() != words.split() and key in wanted:
                raise InputError(f"{self._name} has two references for utterance {key}; keep one")
        if missing := [key for key in keys if key not in by_id]:
            raise InputError(f"{self._name} has ids, but none for utterance {missing[0]}")
        if len(wanted) < len(keys):
            raise InputError(
                f"several utterances have one id; give {self._name} in order, with none"
            )
        if unused := [key for key in by_id if key not in wanted]:
            warn(
                f"{self._name}: {len(unused):,} of its ids match no utterance and are not counted; "
                f"the first is {unused[0]}"
            )
        if by_id and not any(words.strip() for words in by_id.values()):
            message = f"{self._name} has ids alone; give each utterance's words after its id"
            # One utterance may well be silent.
            if len(by_id) > 1:
                raise InputError(message)
            warn(message)
        return [by_id[key] for key in keys]

    def _check_for_other_ids(
        self, readings: list[_Reading], keys: list[_Key], decoded: set[str]
    ) -> None:
        """Ids that match no utterance would count as words, so refuse them, or warn if unsure."""
        doubtful = None
        for reading in readings:
            if not _may_hold_ids(reading):
                continue
            ids = [key for key, _ in reading.pairs]
            as_words = (self._plain(split_words(key)) for key in ids)
            if 2 * sum(map(decoded.issuperset, as_words)) > len(ids):
                continue
            are_coded = all(re.search(r"[\d_]", key) for key in ids)
            are_unknown = not any(self._fillers.model_knows(key.strip(".,;:!?\"'")) for key in ids)
            are_many = len(ids) > 1
            if are_many and (reading.is_marked or (are_coded and are_unknown)):
                raise self._mismatch(ids[0], keys[0])
            if reading.is_marked or are_coded or (are_many and are_unknown):
                doubtful = doubtful or ids[0]
        if doubtful:
            warn(
                f"{self._name}: {doubtful} is counted as a word; "
                "if it is an id, the ids do not match those of the utterances"
            )

    def _mismatch(self, given: str, key: _Key) -> InputError:
        if isinstance(key, int):
            return InputError(
                f"{self._name} has ids, such as {given}, but the utterances have none to match; "
                "give only the words, in order"
            )
        return InputError(
            f"the ids do not match: {self._name} has {given}, and none for utterance {key}; "
            "give the utterances' ids, or only the words, in order"
        )

    def _in_order(self, keys: list[_Key]) -> list[str]:
        for lines in (self._lines, self._filled):
            if self._has_heading and len(lines) == len(keys) + 1:
                return lines[1:]
            if len(lines) == len(keys):
                return lines
        raise InputError(
            f"{self._name} has {len(self._filled):,} references for {len(keys):,} utterances; "
            "give one a line, in order, or each after its utterance's id"
        )

    def _plain(self, words: Iterable[str]) -> list[str]:
        spoken = filter(None, map(self._fillers.in_lattice, words))
        return [spell(self._rules.rewrite(unspell(word))) for word in spoken]


def _may_hold_ids(reading: _Reading) -> bool:
    ids = [key for key, _ in reading.pairs]
    if not ids or not reading.fits_all or all(" " in key for key in ids):
        return False
    return reading.is_marked or (len(set(ids)) == len(ids) and not any(" " in key for key in ids))


def _matches(reading: _Reading, keys: list[_Key]) -> int:
    ids = {key for key, _ in reading.pairs}
    return sum(key in ids for key in keys)


def _readings(lines: list[str]) -> Iterator[_Reading]:
    """Every way in which the lines might hold ids. Of two that match as well, the first wins."""
    tables = {
        separator: [split_cells(line, separator) for line in lines] for separator in SEPARATORS
    }
    for rows in tables.values():
        yield from _under_header(rows)
    # R's write.table puts a space between quoted cells.
    if lines and all(line.rstrip().endswith('"') for line in lines):
        rows = [split_cells(line, " ") for line in lines]
        yield from _under_header(rows)
        if all(len(row) in (1, 2) for row in rows) and any('" "' in line for line in lines):
            yield _Reading([(row[0], "".join(row[1:])) for row in rows], True, is_marked=True)
    # Parentheses that touch a word, as in section(2), belong to it.
    pairs, fits_all, _ = _by_pattern(_ID_LAST, lines)
    yield _Reading(pairs, fits_all and not any(words[-1:].strip() for _, words in pairs), True)
    for separator, rows in tables.items():
        rows = [
            cells for cells, line in zip(rows, lines, strict=True) if cells and separator in line
        ]
        fits_all, is_marked = len(rows) == len(lines), separator == "\t"
        joint = " " if is_marked else separator + " "
        yield _Reading([(row[0], joint.join(row[1:])) for row in rows], fits_all, is_marked)
        yield _Reading([(row[-1], joint.join(row[:-1])) for row in rows], fits_all, is_marked)
    yield _by_pattern(_ID_FIRST, lines)
    last_words = [(words[-1], " ".join(words[:-1])) for words in map(split_words, lines)]
    yield _Reading(last_words, fits_all=True)


def _under_header(rows: list[list[str]]) -> Iterator[_Reading]:
    columns = named_columns(rows[0]) if rows else {}
    if "id" in columns and "text" in columns and all(len(row) <= len(rows[0]) for row in rows):
        padded = [row + [""] * len(rows[0]) for row in rows[1:]]
        pairs = [(row[columns["id"]], row[columns["text"]]) for row in padded]
        yield _Reading(pairs, fits_all=True, is_marked=True)


def _by_pattern(form: re.Pattern[str], lines: list[str]) -> _Reading:
    pairs = [(match["id"], match["words"]) for match in map(form.fullmatch, lines) if match]
    return _Reading(pairs, len(pairs) == len(lines))
