"""Find where the rows of an n-best list keep their id, score and words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lmstore.decode.inputs.lists.scores import is_negative, is_number
from lmstore.decode.inputs.table import SEPARATORS, named_columns, split_cells

# A title may stand above the header.
MOST_HEADER_LINES = 6
_SPACES = re.compile(r"\s+", re.ASCII)


class Row(NamedTuple):
    """One hypothesis of an n-best list, with its cells still as text."""

    id: str | None
    score: str
    text: str
    moses: bool = False


class Layout(NamedTuple):
    """How the lines of an n-best list are split, and which cell holds what."""

    separator: str | None = None
    """None for white space, where the words are the rest of the line."""
    id: int | None = 0
    score: int = 1
    text: int = 2
    width: int = 3
    header: str | None = None
    """The row that names the columns, if one does."""
    names_id: bool = True

    def row(self, line: str) -> Row | None:
        """Split a line; None if it has too few cells or too many. The score is not checked."""
        if self.separator:
            return self._pick(split_cells(line, self.separator))
        if len(fields := line.split("|||")) >= 3:
            score = fields[min(len(fields) - 1, 3)]
            return Row(fields[0].strip(), score.strip(), fields[1], moses=True)
        if "\t" in line or line.startswith('"'):
            row = self._pick(split_cells(line, "\t" if "\t" in line else " "))
            if row and is_number(row.score):
                return row
        return self._pick(_SPACES.split(line.strip(" \t"), self.width - 1))

    def scored_row(self, line: str) -> Row | None:
        row = self.row(line)
        return row if row and (row.moses or is_number(row.score)) else None

    def _pick(self, cells: list[str]) -> Row | None:
        if len(cells) > self.width:
            if self.separator:
                return None
            cells = [*cells[: self.text], " ".join(cells[self.text :])]
        cells = cells + [""] * (self.width - len(cells))
        key = None if self.id is None else cells[self.id]
        if key == "" or "\t" in (key or "") or not cells[self.score]:
            return None
        return Row(key, cells[self.score], cells[self.text])


_UNNAMED_LAYOUTS = [
    Layout(";"),
    Layout(","),
    Layout(),
    *(Layout(separator, score=2, text=1) for separator in SEPARATORS),
]


def is_scored(line: str) -> bool:
    """Whether it could be a row of a list with no header."""
    return bool(_readings(line))


def find_layout(lines: Sequence[str]) -> tuple[Layout, int]:
    """The layout that fits a list's first lines best, and how many of them come before its rows."""
    for place, line in enumerate(lines[:MOST_HEADER_LINES]):
        if layout := _named_layout(line):
            return layout, place + 1
        if any(is_negative(row.score) for row in _readings(line)):
            break

    def fit(layout: Layout) -> tuple[int, int]:
        rows = list(filter(None, map(layout.scored_row, lines)))
        return len(rows), sum(row.moses or is_negative(row.score) for row in rows)

    # Where nothing fits, the error should be about the plain layout.
    layout = max(_UNNAMED_LAYOUTS, key=fit) if any(map(is_scored, lines)) else Layout()
    has_header = len(lines) > 1 and _is_heading(layout, lines[0]) and layout.scored_row(lines[1])
    return layout, int(bool(has_header))


def _readings(line: str) -> list[Row]:
    return [row for layout in _UNNAMED_LAYOUTS if (row := layout.scored_row(line))]


def _named_layout(line: str) -> Layout | None:
    for separator in (*SEPARATORS, None):
        cells = split_cells(line, separator) if separator else line.replace("|||", " ").split()
        columns = named_columns(cells)
        score, text = columns.get("score", columns.get("cost")), columns.get("text")
        if score is None or text is None or any(map(is_number, cells)):
            continue
        if "|||" in line:
            return Layout(header=line)
        if separator or (text == len(cells) - 1 and (len(cells) <= 3 or "id" in columns)):
            others = (n for n, cell in enumerate(cells) if cell and n not in (score, text))
            key = columns.get("id", next(others, None))
            return Layout(separator, key, score, text, len(cells), line, "id" in columns)
    return None


def _is_heading(layout: Layout, line: str) -> bool:
    """Whether it has the shape of a header, whatever its names."""
    row = layout.row(line)
    if row is None or re.search(r"\d", line) or is_number(row.score):
        return False
    return bool(row.text) and row.score.lower().lstrip("+-") not in ("nan", "inf")
