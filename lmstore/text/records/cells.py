"""Split CSV and TSV into rows and cells without changing a byte.

The csv module cannot say where a row's bytes lie, and limits a cell's length for a whole process.
"""

import re
from collections.abc import Iterable, Iterator

from lmstore.text.records.fields import RecordError

_OPEN_QUOTE = rb' *"[^"]*(?:""[^"]*)*'
_LINE_END = rb"(?:\r\n|\n|\r)"
_LINE = re.compile(rb"[^\r\n]*" + _LINE_END)
_MAX_ROW_BYTES = 1 << 28
_QUICKLY_SCANNED_BYTES = 1 << 12


class Dialect:
    """The patterns of a table whose cells are parted by `separator`."""

    def __init__(self, separator: bytes) -> None:
        self.separator = separator
        self._has_quoted_line_ends = False
        mark = re.escape(separator)
        cell = rb'(?>%b" *|(?! *")[^%b\r\n]*)' % (_OPEN_QUOTE, mark)
        self._cell = re.compile(rb"(%b)(?:%b|%b\Z)" % (cell, mark, _LINE_END))
        self._row = re.compile(rb"%b(?:%b%b)*%b" % (cell, mark, cell, _LINE_END))
        self._open_row = re.compile(rb"(?:%b%b)*(?>%b)\Z" % (cell, mark, _OPEN_QUOTE))

    def first_row(self, text: bytes) -> bytes | None:
        """Return the row that `text` starts with, or None if its quotes do not pair up."""
        row = self._row.match(text)
        return row[0] if row else None

    def cells(self, row: bytes) -> list[bytes]:
        """Return a row's cells as they are written, with any quotes."""
        if b'"' in row and (self.separator != b"\t" or self._row.fullmatch(row)):
            return self._cell.findall(row)
        return row.rstrip(b"\r\n").split(self.separator)

    def value(self, cell: bytes) -> str:
        """Return the text that a cell stands for."""
        bare = cell.strip(b" ")
        if len(bare) > 1 and bare.startswith(b'"') and bare.endswith(b'"'):
            inside = bare[1:-1]
            if b'"' not in inside.replace(b'""', b""):
                return inside.replace(b'""', b'"').decode()
        return cell.decode()

    def rows(self, texts: Iterable[bytes], width: int) -> Iterator[list[bytes]]:
        """Yield the whole rows in `texts` as they arrive. A row should have `width` cells."""
        rest, wanted = bytearray(), 0
        for text in texts:
            rest += text
            if len(rest) >= wanted:
                yield from self._take(rest, width, is_last=len(rest) > _MAX_ROW_BYTES)
                # Waiting for twice as much keeps a very long cell from being scanned often.
                wanted = 2 * len(rest) if len(rest) > _QUICKLY_SCANNED_BYTES else 0
        yield from self._take(rest, width, is_last=True)

    def _take(self, rest: bytearray, width: int, is_last: bool) -> Iterator[list[bytes]]:
        """Remove the whole rows from `rest`, and yield them as one list."""
        text, at, rows = bytes(rest), 0, list[bytes]()
        while at < len(text):
            row = self._row.match(text, at)
            if not row and not is_last and self._open_row.match(text, at):
                break
            # Many TSV files quote nothing, and then a quote is just a part of the text.
            if self.separator == b"\t" and (not row or self._joins_rows(row[0], width)):
                row = _LINE.match(text, at)
            if not row:
                yield rows
                raise RecordError(
                    "a quoted cell does not end where it should; "
                    "a quote inside one must be written twice"
                )
            at = row.end()
            if row[0].lstrip(b" \r\n"):
                rows.append(row[0])
        del rest[:at]
        yield rows

    def _joins_rows(self, row: bytes, width: int) -> bool:
        """Whether two stray quotes have joined lines that are each a whole row."""
        if self._has_quoted_line_ends or b'"' not in row or len(lines := row.splitlines()) < 2:
            return False
        self._has_quoted_line_ends = any(line.count(b"\t") != width - 1 for line in lines if line)
        return not self._has_quoted_line_ends
