"""Split a row of CSV or TSV into cells without changing a byte.

The csv module cannot say where a row's bytes lie, and limits a cell's length for a whole process.
"""

import re
from functools import cached_property

# Bytes are searched much faster for a number than for other bytes.
QUOTE, BACKSLASH = b'"\\'

_LINE_END = rb"(?:\r\n|\n|\r)"
# A quoted cell without its last quote: as the standard has it, and as R and Spark write it.
_DOUBLING, _BACKSLASHING = rb' *"[^"]*(?:""[^"]*)*', rb' *"[^"\\]*(?:\\[\s\S][^"\\]*)*'
_BACKSLASHED = re.compile(rb'\\(["\\])')
_BACKSLASHED_CELL = re.compile(_BACKSLASHING + b'"')


class _Patterns:
    """The patterns of a table, for one way to write a quoted cell."""

    def __init__(self, separator: bytes, open_quote: bytes, may_run_on: bool = False) -> None:
        mark = re.escape(separator)
        bare = rb"[^%b\r\n]*" % mark
        # Where spaces part the cells, a run of them is one separator.
        before, padding = (b" *", b"") if separator == b" " else (b"", b" *")
        after = bare if may_run_on else padding
        cell = rb'(?>%b"%b|(?! *")%b%b)' % (open_quote, after, before, bare)
        self.cell = re.compile(rb"(%b)(?:%b|%b\Z)" % (cell, mark, _LINE_END))
        self.row = re.compile(rb"%b(?:%b%b)*%b" % (cell, mark, cell, _LINE_END))
        self.open_row = re.compile(rb"(?:%b%b)*(?>%b)\Z" % (cell, mark, open_quote))


class Dialect:
    """A table whose cells are parted by `separator`.

    If it `may_quote_nothing`, as any TSV file may, then a quote can be just a part of the text.
    """

    def __init__(self, separator: bytes, may_quote_nothing: bool = False) -> None:
        self.separator = separator
        self.may_quote_nothing = may_quote_nothing or separator == b"\t"
        self.standard = _Patterns(separator, _DOUBLING)
        self.backslashing = _Patterns(separator, _BACKSLASHING)

    @cached_property
    def forgiving(self) -> _Patterns:
        """The standard patterns, but a cell may go on after its closing quote."""
        return _Patterns(self.separator, _DOUBLING, may_run_on=True)

    def first_row(self, text: bytes) -> bytes | None:
        """Return the row that `text` starts with, or None if its quotes do not pair up."""
        row = self.standard.row.match(text) or self.backslashing.row.match(text)
        return row[0] if row else None

    def cells(self, row: bytes, width: int | None = None) -> list[bytes]:
        """Return a row's cells as they are written, with any quotes.

        Where the row can be read in several ways, one that gives `width` cells is taken.
        """
        if QUOTE not in row:
            return row.rstrip(b"\r\n").split(self.separator)
        if not self.may_quote_nothing and BACKSLASH not in row:
            return self.standard.cell.findall(row)
        misfit = None
        for patterns in (self.standard, self.backslashing):
            if patterns.row.fullmatch(row):
                if len(cells := patterns.cell.findall(row)) == width:
                    return cells
                misfit = misfit or cells
        line = row.rstrip(b"\r\n")
        plain = line.split(self.separator)
        fits = self.may_quote_nothing and len(plain) == width and len(line.splitlines()) == 1
        return plain if fits or not misfit else misfit


def unquoted(cell: bytes) -> bytes:
    """Return the text that a cell stands for."""
    bare = cell.strip(b" ")
    if len(bare) > 1 and bare.startswith(b'"') and bare.endswith(b'"'):
        inside = bare[1:-1]
        if QUOTE not in inside.replace(b'""', b""):
            return inside.replace(b'""', b'"')
        if _BACKSLASHED_CELL.fullmatch(bare):
            return _BACKSLASHED.sub(rb"\1", inside)
    return cell


def quoted(cell: bytes) -> bytes:
    """Return the cell that stands for this text, whatever it holds."""
    return b'"' + cell.replace(b'"', b'""') + b'"'
