"""Part CSV or TSV into rows as it arrives, though a quoted cell may hold line ends."""

import re
from collections.abc import Iterable, Iterator

from lmstore.errors import warn
from lmstore.text.cells.dialect import BACKSLASH, QUOTE, Dialect
from lmstore.text.cells.quoting import SAMPLE_BYTES, Quoting, are_whole_rows

# It stands for a line whose quotes do not pair up. No real row is empty.
BROKEN_ROW = b""

_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\n|\r)?")
_MAX_ROW_BYTES = 1 << 28
_QUICKLY_SCANNED_BYTES = 1 << 12


class RowSplitter:
    """Finds the rows of one table, each of which should have `width` cells.

    It warns of a doubt about the quotes, if it has the file's `name`.
    """

    def __init__(self, dialect: Dialect, width: int, name: str | None = None) -> None:
        self._dialect, self._width, self._name = dialect, width, name
        self._quoting = Quoting(dialect, width)
        self._start, self._rows_found, self._follows_a_break = b"", 0, False

    def rows(self, texts: Iterable[bytes]) -> Iterator[list[bytes]]:
        """Yield the whole rows in `texts` as they arrive. There is always one list."""
        rest, wanted = bytearray(), 0
        for text in texts:
            rest += text
            if len(rest) >= wanted:
                yield self._take(rest, is_last=False)
                # Waiting for twice as much keeps a very long cell from being scanned often.
                wanted = 2 * len(rest) if len(rest) > _QUICKLY_SCANNED_BYTES else 0
        yield self._take(rest, is_last=True)

    def _take(self, rest: bytearray, is_last: bool) -> list[bytes]:
        """Remove the whole rows from `rest`, and return them."""
        text, at, rows = bytes(rest), 0, list[bytes]()
        match = self._dialect.standard.row.match
        while at < len(text):
            found = match(text, at)
            row = found[0] if found else BROKEN_ROW
            if not found or self._follows_a_break or (QUOTE in row and self._is_suspect(row)):
                settled = self._settled(row, text, at, is_last, len(rows))
                if settled is None:
                    break
                row = settled
            at += len(row or _line(text, at))
            if not row or row.lstrip(b" \r\n"):
                rows.append(row)
        self._start += text[: min(at, SAMPLE_BYTES - len(self._start))]
        self._rows_found += len(rows)
        del rest[:at]
        return rows

    def _is_suspect(self, row: bytes) -> bool:
        """Whether `row` joins lines that may not belong together. Most rows pass this quickly."""
        if len(lines := row.splitlines()) < 2:
            return False
        is_quoted = self._quoting.is_certain or not self._dialect.may_quote_nothing
        return not is_quoted or BACKSLASH in row or not lines[-1].count(QUOTE) % 2

    def _settled(self, row: bytes, text: bytes, at: int, is_last: bool, place: int) -> bytes | None:
        """Return the row at `at`, given the standard reading; None if more text must be seen."""
        dialect = self._dialect
        if not row or b'\\"' in row:
            may_wait = not is_last and len(text) - at <= _MAX_ROW_BYTES
            for patterns in (dialect.standard, dialect.backslashing):
                found = patterns.row.match(text, at)
                if found and self._fits(found[0]):
                    row = found[0]
                    break
                if may_wait and not found and patterns.open_row.match(text, at):
                    return None
        if not dialect.may_quote_nothing:
            return self._unless_broken(row)
        if len(row.splitlines()) == 1:
            return row
        if not row or not are_whole_rows(row, dialect, self._width):
            if row and self._fits(row):
                self._quoting.is_certain = True
            return row if row and not self._swallows_rows(row) else _line(text, at)
        if not self._fits(row):
            return _line(text, at)
        if self._quoting.wants_samples:
            if not is_last and len(text) - at < SAMPLE_BYTES:
                return None
            self._quoting.study((self._start + text[:at])[:SAMPLE_BYTES])
            self._quoting.study(text[at : at + SAMPLE_BYTES])
        is_one_record, is_sure = self._quoting.judge(row)
        if not is_sure:
            self._warn(self._rows_found + place + 1, is_one_record)
        return row if is_one_record else _line(text, at)

    def _unless_broken(self, row: bytes) -> bytes:
        """Only the first line of a broken row is given up, so that good rows after it are found."""
        if self._swallows_rows(row):
            row = BROKEN_ROW
        elif self._follows_a_break and row.count(b'"') % 2:
            # This is the last line of the broken row, with the quote that was to end its cell.
            self._follows_a_break = False
            return BROKEN_ROW if len(row.splitlines()) == 1 else row
        self._follows_a_break = not row or (self._follows_a_break and not self._fits(row))
        return row

    def _swallows_rows(self, row: bytes) -> bool:
        """Whether an unclosed quote has been paired with one that belongs to a later row."""
        lines = row.splitlines()
        if len(lines) < 2 or (lines[-1].count(b'"') % 2 and not self._dialect.may_quote_nothing):
            return False
        return not self._fits(row) and self._fits(lines[-1] + b"\n")

    def _fits(self, row: bytes) -> bool:
        return len(self._dialect.cells(row, self._width)) == self._width

    def _warn(self, number: int, is_one_record: bool) -> None:
        if self._name is not None:
            warn(
                f"{self._name}, record {number}: quotes enclose lines that could each be a row, "
                f"and they are read as {'one record' if is_one_record else 'separate records'}; "
                "if that is wrong, save the table as CSV, or with every cell in quotes"
            )
        self._name = None


def _line(text: bytes, at: int) -> bytes:
    line = _LINE.match(text, at)
    assert line
    return line[0]
