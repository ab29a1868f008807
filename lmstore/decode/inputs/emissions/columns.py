"""Give each column of the emissions its label, where a list lacks the blank or misplaces it.

The evidence is that a recogniser's blank wins far more frames than any label does.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmstore.decode.ctc.frames import as_frames
from lmstore.decode.ctc.labels import blank_column
from lmstore.decode.inputs.emissions.arrays import EmissionFile
from lmstore.errors import InputError, warn
from lmstore.messages import Option

# The runtime's names for the blank, in the order in which it looks for them.
BLANK_NAMES = ("blank", "blk", "ctc", "ctc_blank", "pad", "eps", "b")

_SPACE = re.compile(r"[ |\u2581]|[<\[](space|sp|spc)[>\]]", re.IGNORECASE)
# What people write for a blank that has none of those names.
_STAND_IN = re.compile(r"|[<\[].+[>\]]|[-_*~^#%$@\u03b5\u03f5\u2205]|\W*_*(blank|pad)_*\W*", re.I)
# fairseq's blank is <s>. Like any label in brackets, it is decoded as a blank anyway.
_SILENCE = re.compile(r"[<\[](s|sil)[>\]]", re.IGNORECASE)
_MOST_JUDGED_FRAMES, _MOST_JUDGED_VALUES = 5_000, 10_000_000
_FEWEST_WINS = 4
# A list that names its blank is doubted, and then overruled, if another column returns so often.
_RUNS_TO_DOUBT, _RUNS_TO_OVERRULE = 3, 5
_OTHERWISE = "; if that is wrong, give the blank's column with " + Option("blank")


class _Leader(NamedTuple):
    """A column that wins frames as only a blank does."""

    column: int
    share: float
    runs: int
    """How many stretches of frames it wins. A blank comes back between the labels."""
    winners: frozenset[int]
    """Every column that wins a frame."""

    def __str__(self) -> str:
        return f"column {self.column} wins {self.share:.0%} of the frames"


def fitted_labels(
    labels: list[str], name: str, file: EmissionFile, blank: int | None
) -> tuple[list[str], int | None]:
    """A label for each of the file's columns, and the blank's column unless its name shows that.

    `name` is where the labels came from. A `blank` from the user overrides what the frames show.
    """
    columns = file.recordings[0].frames.shape[1]
    blank = blank_column(blank, columns)
    if len(labels) != columns:
        return _completed(labels, name, file, blank), blank
    named = _named_blank(labels)
    if blank is not None:
        if named is None or not (moved := _with_blank_moved(labels, named, blank)):
            return labels, blank
        warn(f"{name} has the blank in column {named}; it is moved to column {blank}")
        return moved, blank
    leader = _leader(file, columns)
    if leader and named is None and _may_be_blank(label := labels[leader.column]):
        warn(f"{name} names no blank; {label!r} is taken for it, since {leader}" + _OTHERWISE)
        return labels, leader.column
    if leader and named is not None and (moved := _overruled(labels, named, leader)):
        warn(
            f"{name} has the blank in column {named}, but {leader} of {file.name}, so the blank "
            "is moved there; if the labels are right, pass " + Option("blank", named)
        )
        return moved, None
    warn_of_another_blank(labels, None, file)
    return labels, None


def warn_of_another_blank(labels: Sequence[str], blank: int | None, file: EmissionFile) -> None:
    """Warn if the file's frames do not look as if their blank were the labels' blank."""
    blank = _named_blank(labels) if blank is None else blank
    leader = _leader(file, len(labels))
    if blank is None or (leader and (leader.column == blank or _is_silent(labels[leader.column]))):
        return
    loser = _leader(file, len(labels), sign=-1)
    if loser and loser.column == blank and loser.runs >= _RUNS_TO_OVERRULE:
        warn(
            f"{file.name}: the blank has the lowest value in {loser.share:.0%} of the frames; "
            "if lower means likelier in these emissions, negate them"
        )
    elif leader and _casts_doubt(leader, len(labels)):
        warn(
            f"{file.name}: {leader}, as a blank would, but its label is "
            f"{labels[leader.column]!r} and the blank is column {blank}; check the labels' order, "
            "or give the blank's column with " + Option("blank")
        )


def _completed(labels: list[str], name: str, file: EmissionFile, blank: int | None) -> list[str]:
    """Put in the blank, and the space that PaddleOCR adds to its dictionary's characters."""
    _, frames, where = file.recordings[0]
    columns = frames.shape[1]
    misfit = f"{where} has {columns:,} columns, but {name} has {len(labels):,} labels"
    lacks_space = len(labels) == columns - 2 and _are_characters(labels)
    if not lacks_space and (len(labels) != columns - 1 or "" in labels):
        raise InputError(misfit + "; transpose the emissions" * (len(frames) == len(labels)))
    labels = labels + [" "] * lacks_space
    space = " and a space after the last label" * lacks_space
    if blank is None:
        leader = _leader(file, columns)
        if leader and _may_be_missing(labels, leader.column):
            blank, reason = leader.column, f"since {leader}"
        elif lacks_space and not leader:
            blank, reason = 0, "as PaddleOCR has them"
        else:
            advice = "; if they lack the blank, give its column with " + Option("blank")
            raise InputError(misfit + advice)
        warn(f"{name} is read with a blank in column {blank}{space}, {reason}" + _OTHERWISE)
    elif lacks_space:
        warn(f"{name} is read with a blank in column {blank}{space}")
    return [*labels[:blank], "", *labels[blank:]]


def _may_be_missing(labels: list[str], column: int) -> bool:
    """Toolkits add a blank at either end. If the first label is one, some other is missing."""
    return column == len(labels) or (column == 0 and not _is_silent(labels[0]))


def _are_characters(labels: list[str]) -> bool:
    """A few of a dictionary's characters may have several code points, as flags do."""
    singles = sum(len(label) == 1 for label in labels)
    has_specials = any(re.fullmatch(r"|[<\[].+[>\]]", label) for label in labels)
    return singles > 0.75 * len(labels) and not has_specials


def _named_blank(labels: Sequence[str]) -> int | None:
    lowered = [label.lower() for label in labels]
    for spellings in [("",), *((f"<{name}>", f"[{name}]") for name in BLANK_NAMES)]:
        if found := [lowered.index(each) for each in spellings if each in lowered]:
            return min(found)
    return None


def _is_silent(label: str) -> bool:
    return _named_blank([label]) is not None or bool(_SILENCE.fullmatch(label))


def _may_be_blank(label: str) -> bool:
    return bool(_STAND_IN.fullmatch(label)) and not _SPACE.fullmatch(label)


def _casts_doubt(leader: _Leader, columns: int) -> bool:
    """Any label may lead for a short while, but seldom from an end column with half the frames."""
    is_like_a_blank = leader.column in (0, columns - 1) and leader.share >= 0.5
    return leader.runs >= _RUNS_TO_DOUBT * (1 if is_like_a_blank else 3)


def _with_blank_moved(labels: list[str], named: int, column: int) -> list[str] | None:
    """The labels with their blank at the other end, unless the label there could be a blank too."""
    if {named, column} != {0, len(labels) - 1} or _may_be_blank(labels[column]):
        return None
    return [*labels[1:], labels[0]] if column else [labels[-1], *labels[:-1]]


def _overruled(labels: list[str], named: int, leader: _Leader) -> list[str] | None:
    moved = _with_blank_moved(labels, named, leader.column)
    if not moved or leader.runs < _RUNS_TO_OVERRULE:
        return None
    # In "1 2 3 4 5 6" the space itself may lead. The new order must then have spaces to show.
    has_spaces = any(_SPACE.fullmatch(moved[column]) for column in leader.winners)
    return moved if has_spaces or not _SPACE.fullmatch(labels[leader.column]) else None


def _leader(file: EmissionFile, columns: int, sign: int = 1) -> _Leader | None:
    """The column that wins a third of the first frames, and twice as many as any other."""
    room = min(_MOST_JUDGED_FRAMES, _MOST_JUDGED_VALUES // max(columns, 1))
    parts = [np.empty(0, np.intp)]
    for recording in file.recordings:
        if room > 0 and recording.frames.size and recording.frames.shape[1] == columns:
            frames = sign * as_frames(recording.frames[:room], columns)
            room -= len(frames)
            # A tie, as in padding, has no winner.
            is_won = (frames == frames.max(axis=1, keepdims=True)).sum(axis=1) == 1
            parts.append(frames.argmax(axis=1)[is_won])
    best = np.concatenate(parts)
    wins = np.bincount(best, minlength=2)
    second, first = np.sort(wins)[-2:]
    if first < _FEWEST_WINS or 3 * first < len(best) or first < 2 * second:
        return None
    column = int(wins.argmax())
    runs = np.count_nonzero(np.diff((best == column).astype(int), prepend=0) == 1)
    return _Leader(column, float(first / len(best)), int(runs), frozenset(best.tolist()))
