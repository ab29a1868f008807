"""Tell the format of decoding input from its first lines, and say so when that is unsure."""

import re
from collections.abc import Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

from lmstore.decode.inputs.lattices.kaldi import parse_entry
from lmstore.decode.inputs.lattices.srilm import LIST_HEADERS, has_bytelog, has_three_columns
from lmstore.decode.inputs.lists.nbest_layout import find_layout
from lmstore.decode.inputs.lists.scores import is_fraction, is_negative, is_number
from lmstore.decode.inputs.table import is_row
from lmstore.decode.inputs.utterance import Lines, has_content, line_batches
from lmstore.errors import InputError, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text.compression import display_name

_AS_TEXT, _AS_LIST = Option("form", "text"), Option("form", "nbest")
_SAMPLE_LINES = 200
# A pipe is waited on for this many lines at most, and only while the guess is in doubt.
_AWAITED_LINES = 4
_SLF_HEADER = re.compile(
    r"(VERSION|V|UTTERANCE|U|SUBLAT|N|NODES|L|LINKS|base|lmname|start|end|vocab|hmms|ngname"
    r"|(ac|lm|pr|t|ng)scale|wdpenalty)="
)
_SLF_BODY = re.compile(r"(N|NODES|I|J)=\d+(\s+\w+=|\s*$)")
_JSON = re.compile(r"\[\s*([\[{\]]|$)|\{\s*(\"|$)")
# The starts of SRILM's other lattices, an ARPA file, an HTK label file, and markup.
_FOREIGN = re.compile(r"(version|nodes|initial) \d|\\data\\|\"\*/|<\?xml|<!DOCTYPE|<html")


class _Guess(NamedTuple):
    form: str | None
    doubt: str | None = None


def guess_format(path: StrPath, encoding: str | None) -> tuple[str, Lines]:
    """Return the input's format and all its lines, including those read to make the guess."""
    name, arrivals = display_name(path), line_batches(path, encoding)
    head: list[tuple[int, str]] = []
    sample: list[str] = []
    for lines in map(list, arrivals):
        head += lines
        sample += islice((line for _, line in lines if has_content(line)), _SAMPLE_LINES)
        if len(sample) >= _AWAITED_LINES or (sample and _is_settled(sample)):
            break
    if not sample:
        has_comments = any(line for _, line in head)
        advice = "; if its lines with # are text, pass " + _AS_TEXT if has_comments else ""
        raise InputError(f"{name}: there is nothing to decode" + advice)
    form, doubt = _guess(sample)
    if form is None:
        raise InputError(
            f"{name}: this is no lattice, n-best list or confusion network in a known format; "
            "if it is text to split into words, pass " + _AS_TEXT
        )
    if doubt:
        warn(f"{name}: " + doubt)
    everything = chain(head, chain.from_iterable(arrivals))
    return form, _watched_text(everything, name) if form == "text" and not doubt else everything


def _is_settled(sample: Sequence[str]) -> bool:
    form, doubt = _guess(sample)
    if form == "text":
        # Kaldi puts a space after a key; these others may be the header of what follows.
        return not any(re.search(r"^\S+ $|\t|;.*;|^\w+=|^name \S+$", line) for line in sample)
    return form is not None and doubt is None


def _guess(sample: Sequence[str]) -> _Guess:
    stripped = [line.strip() for line in sample]
    first = stripped[0]
    if _SLF_HEADER.match(first) or (
        re.match(r"\w+=", first) and any(map(_SLF_BODY.match, stripped))
    ):
        return _Guess("slf")
    if _JSON.match(first):
        return _Guess("confusion")
    if any(re.fullmatch(r"numaligns\s+\d+", line) for line in stripped[:3]):
        return _Guess("mesh")
    if any(map(_FOREIGN.match, stripped[:2])) and not any(map(is_negative, first.split()[1:2])):
        return _Guess(None)
    return _kaldi(stripped) or _srilm(stripped) or _nbest(sample) or _text(stripped)


def _most(count: int, lines: Sequence[object]) -> bool:
    return count > 0 and 2 * count >= len(lines)


def _kaldi(lines: Sequence[str]) -> _Guess | None:
    entries = list(filter(None, map(parse_entry, lines)))
    arcs = [entry for entry in entries if entry.label]
    if not arcs or not _most(len(entries), lines):
        return None
    # With no weights, arcs look like a list's rows; but a list has no line with one number.
    targets = {arc.target for arc in arcs}
    has_final = any(entry.source in targets for entry in entries if not entry.label)
    return _Guess("kaldi") if has_final or any(arc.acoustic_cost for arc in arcs) else None


def _srilm(lines: Sequence[str]) -> _Guess | None:
    split = [line.split() for line in lines]
    bytelogs = sum(has_bytelog(fields) and fields[0][1] == "-" for fields in split)
    if lines[0] in LIST_HEADERS or _most(bytelogs, lines):
        return _Guess("srilm")
    rows = list(filter(has_three_columns, split))
    if not _most(len(rows), lines):
        return None
    if any(is_negative(fields[0]) for fields in rows):
        return _Guess("srilm")
    # The first column may be an id, and the third a word.
    if len(rows) < len(lines) or not all(fields[2] == str(len(fields) - 3) for fields in rows):
        return None
    if any(is_fraction(fields[0]) for fields in rows):
        return _Guess("srilm")
    advice = _AS_LIST + ", or " + Option("form", "srilm") + " if scores come first"
    return _Guess("nbest", "read as a list with ids; pass " + advice)


def _nbest(sample: Sequence[str]) -> _Guess | None:
    lines = list(filter(is_row, sample))
    layout, skipped = find_layout(lines)
    if layout.header:
        return _Guess("nbest")
    lines = lines[skipped:]
    rows = list(filter(None, map(layout.scored_row, lines)))
    if not _most(len(rows), lines):
        return None
    if any(row.moses or is_negative(row.score) for row in rows):
        return _Guess("nbest")
    if len(rows) < len(lines):
        return None
    has_fractions = any(is_fraction(row.score) for row in rows)
    ids_repeat = any(row.id == following.id for row, following in pairwise(rows))
    ids_are_no_words = all(re.search(r"[\d_]", row.id or "") for row in rows)
    if has_fractions + ids_repeat + ids_are_no_words + all("\t" in line for line in lines) >= 2:
        return _Guess("nbest")
    # Text has commas between digits too.
    is_slight = len(rows) == 1 or not any(row.text for row in rows)
    if layout.separator in (",", ";") and is_slight and not has_fractions:
        return None
    return _Guess(
        "nbest",
        f"read as an n-best list, with {rows[0].id!r} an id and {rows[0].score} a score; "
        "pass " + _AS_LIST + ", or " + _AS_TEXT + " if they are words",
    )


def _text(lines: Sequence[str]) -> _Guess:
    if _most(sum(map(_is_record, lines)), lines):
        return _Guess(None)
    if _most(sum(len(line.split()) > 1 for line in lines), lines):
        doubt = "read as text to split into words, though it has spaces; if it is, pass " + _AS_TEXT
        return _Guess("text", doubt)
    return _Guess("text")


def _is_record(line: str) -> bool:
    """Whether it looks like a line of some data file, and not like language."""
    if "|||" in line or re.match(r"""\s*(\[\s*[\[{"\d-]|\{\s*["']|\w+=\S*\s+\w+=)""", line):
        return True
    fields = line.split()
    numbers = sum(map(is_number, fields))
    if numbers >= 2 and 2 * numbers >= len(fields):
        return True
    return any(map(is_negative, re.split(r'[\s;,|"]+', line)))


def _watched_text(lines: Lines, name: str) -> Lines:
    """Pass the lines on, and speak up at the first that contradicts the guess."""
    for number, line in lines:
        if has_content(line) and _is_record(line):
            warn(
                f"{name}, line {number}: this looks like data, but the input is read as text to "
                "split into words; name its format with " + Option("form")
            )
            yield number, line
            yield from lines
            return
        yield number, line
