"""The ways in which lines with no header may hold utterances' ids and their right texts."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from lmstore.decode.inputs.table import SEPARATORS, split_cells
from lmstore.decode.stack.lattice import split_words

# LJSpeech and the sets that copy it part their columns with a bar.
REFERENCE_SEPARATORS = (*SEPARATORS, "|")
MEDIA_SUFFIX = re.compile(
    r"\.(wav|flac|mp3|mp4|m4a|aac|ogg|opus|webm|sph|pcm|raw|png|jpe?g|tiff?|npy|pt)$", re.IGNORECASE
)
# Sphinx puts a score after the id.
_ID_LAST = re.compile(r"(?P<words>.*)\((?P<id>[^\s()]+)( [-+.\d]+)?\)\s*")
_ID_FIRST = re.compile(r"\s*(?P<id>\S+)(?P<words>.*)")


class Reading(NamedTuple):
    """One way to split the lines into ids and words."""

    pairs: list[tuple[str, str]]
    fits_all: bool
    is_marked: bool = False
    """Whether a header, a tab or parentheses set the ids apart, as plain words are not."""
    joins_columns: bool = False
    """Whether the words are those of several columns, of which some may hold something else."""

    def by_stems(self) -> "Reading":
        return self._replace(pairs=[(file_stem(key), words) for key, words in self.pairs])


def file_stem(name: str) -> str:
    """Return the utterance that a file stands for: u1 for clips/u1.wav, on any system."""
    last = name.replace("\\", "/").rpartition("/")[2]
    return unicodedata.normalize("NFC", MEDIA_SUFFIX.sub("", last))


def line_readings(lines: list[str]) -> Iterator[Reading]:
    """Every way in which the lines might hold ids. Of two that match as well, the first wins."""
    # sclite's comments.
    lines = [line for line in lines if not line.startswith(";;")]
    # R's write.table puts a space between quoted cells.
    if lines and all(line.rstrip().endswith('"') for line in lines):
        rows = [split_cells(line, " ") for line in lines]
        if all(len(row) in (1, 2) for row in rows) and any('" "' in line for line in lines):
            yield Reading([(row[0], "".join(row[1:])) for row in rows], True, is_marked=True)
    # Parentheses that touch a word, as in section(2), belong to it.
    pairs = _by_pattern(_ID_LAST, lines)
    stand_apart = not any(words[-1:].strip() for _, words in pairs)
    yield Reading(pairs, len(pairs) == len(lines) and stand_apart, is_marked=True)
    for separator in REFERENCE_SEPARATORS:
        yield from _in_columns(lines, separator)
    pairs = _by_pattern(_ID_FIRST, lines)
    yield Reading(pairs, len(pairs) == len(lines))
    last_words = [(words[-1], " ".join(words[:-1])) for words in map(split_words, lines)]
    yield Reading(last_words, fits_all=True)


def _in_columns(lines: list[str], separator: str) -> Iterator[Reading]:
    """The id as the first cell, and as the last. The text may have the separator in it."""
    rows = [row for line in lines if separator in line and (row := split_cells(line, separator))]
    fits_all, is_marked = len(rows) == len(lines), separator == "\t"
    joint = " " if separator in "\t|" else separator + " "
    # Tabs may part single words, and in prose a space follows a comma.
    are_columns = (
        all(len(row) > 2 for row in rows)
        and any(" " in cell for row in rows for cell in row)
        and (joint == " " or all(re.search(f"{separator}\\S.*{separator}\\S", x) for x in lines))
    )
    for pairs in (
        [(row[0], joint.join(row[1:])) for row in rows],
        [(row[-1], joint.join(row[:-1])) for row in rows],
    ):
        yield Reading(pairs, fits_all, is_marked, are_columns)


def _by_pattern(form: re.Pattern[str], lines: list[str]) -> list[tuple[str, str]]:
    return [(match["id"], match["words"]) for match in map(form.fullmatch, lines) if match]
