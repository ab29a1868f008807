"""Tell a quoted cell of several lines from stray quotes, in TSV that might quote nothing.

There is a doubt only where each of the lines would be a whole row by itself.
"""

import re

from lmstore.text.cells.dialect import Dialect

# So much of a file's start is studied, and as much after the first doubt.
SAMPLE_BYTES = 1 << 18

_LINE_END = re.compile(rb"\r\n|\n|\r")
_DIGIT = re.compile(rb"\d")


def are_whole_rows(row: bytes, dialect: Dialect, width: int) -> bool:
    """Return whether each line of `row` has `width` cells, if quotes mean nothing."""
    return all(line.count(dialect.separator) == width - 1 for line in row.splitlines() if line)


class Quoting:
    """What the rows of one table show about its use of quotes."""

    def __init__(self, dialect: Dialect, width: int) -> None:
        self._dialect, self._width = dialect, width
        self.is_certain = False
        """Whether a quoted cell has held line ends, in a row that can be read in no other way."""
        self._has_studied = self._has_escapes = self._has_strays = False
        self._kinds: dict[int, set[str]] = {0: set(), width - 1: set()}

    @property
    def wants_samples(self) -> bool:
        """Whether `study` should come before `judge`."""
        return not (self.is_certain or self._has_studied)

    def study(self, text: bytes) -> None:
        """Learn from some rows, of which the last may be cut short."""
        self._has_studied = True
        patterns, at = self._dialect.standard, 0
        while line_end := _LINE_END.search(text, at):
            if row := patterns.row.match(text, at):
                self._study_row(row[0])
            elif not patterns.open_row.match(text, at):
                self._has_strays = True
            at = row.end() if row else line_end.end()

    def judge(self, row: bytes) -> tuple[bool, bool]:
        """Return whether the lines of a doubtful `row` are one record, and whether that is sure."""
        cells = self._dialect.cells(row, self._width)
        if self.is_certain or (self._width > 1 and all(map(_is_quoted, cells))):
            return True, True
        # Writers end rows in one way, and leave the line ends inside a cell as they were.
        looks_quoted = len(set(_LINE_END.findall(row))) > 1 or self._has_odd_lines(row, cells)
        # With one column, no cell of several lines could ever be certain.
        is_file_quoted = self._has_escapes or self._width == 1
        is_one_record = looks_quoted or (is_file_quoted and not self._has_strays)
        return is_one_record, (looks_quoted or is_file_quoted) != self._has_strays

    def _study_row(self, row: bytes) -> None:
        cells = self._dialect.standard.cell.findall(row)
        if len(cells) != self._width:
            self._has_strays |= b'"' in row
            return
        if b'"' in row and not are_whole_rows(row, self._dialect, self._width):
            # The quotes protect a separator or a line end.
            self._has_escapes = True
            self.is_certain |= len(row.splitlines()) > 1
        for cell in cells:
            if _is_quoted(cell):
                self._has_escapes |= cell.count(b'"') > 2
            else:
                self._has_strays |= b'"' in cell
        for column, kinds in self._kinds.items():
            kinds.add(_kind(cells[column]))

    def _has_odd_lines(self, row: bytes, cells: list[bytes]) -> bool:
        """Whether some line would be unlike every row, as by having no id in the first column."""
        column = self._width - 1 if _is_quoted(cells[0]) else 0
        lines = [line.split(self._dialect.separator) for line in row.splitlines() if line]
        known = self._kinds[column] | {_kind(cells[column])}
        return self._width > 1 and any(_kind(line[column]) not in known for line in lines)


def _is_quoted(cell: bytes) -> bool:
    return cell.lstrip(b" ").startswith(b'"')


def _kind(cell: bytes) -> str:
    return "empty" if not cell.strip(b' "') else "numbered" if _DIGIT.search(cell) else "words"
