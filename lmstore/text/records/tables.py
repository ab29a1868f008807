"""CSV and TSV: find the separator and the column, and read the rows."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from lmstore.errors import InputError, warn
from lmstore.text.records.batch import Kept, RawBatch, record_error
from lmstore.text.records.cells import Dialect
from lmstore.text.records.fields import RecordError, listing
from lmstore.text.shapes import COLUMN_NAMES

_SEPARATORS = (b"\t", b",", b";", b"|")
# Decoded text holds no NUL, so with this separator a row is one cell.
_NO_SEPARATOR = b"\0"
# Blank lines, and the line in which Excel is told the separator.
_PREAMBLE = re.compile(rb"(?:[ \t]*[\r\n])*(?:sep=(.)[\r\n]+)?")
_SAMPLE_ROWS, _TITLE_LINES = 20, 10


@dataclass
class Table:
    """How a table is laid out. `header` is its first row, or empty if that is a record too."""

    dialect: Dialect
    preamble: bytes
    header: bytes
    width: int
    column: int

    @property
    def names(self) -> list[str]:
        """The names of the columns; none without a header."""
        return _names(self.dialect, self.header) if self.header else []


@dataclass
class TableBatch(RawBatch):
    """Rows of a table."""

    format = "CSV or TSV"
    table: Table

    def texts(self) -> list[str]:
        """Return the text in each row's column."""
        return self._each(self._text, self.records)

    def header(self, score_field: str) -> bytes:
        """Return the header row, with a last column for `score_field` unless it has one."""
        table = self.table
        if not table.header or score_field in table.names:
            return table.preamble + table.header
        if not re.fullmatch(r"[\w.-]+", score_field):
            score_field = '"' + score_field.replace('"', '""') + '"'
        return table.preamble + self._with_cell(table.header, table.width, score_field.encode())

    def with_scores(self, score_field: str, kept: Kept) -> bytes:
        """Return the kept rows, each with its score in the column `score_field`."""
        names = self.table.names
        column = names.index(score_field) if score_field in names else self.table.width
        return b"".join(
            self._with_cell(self.records[place], column, b"" if score is None else b"%r" % score)
            for place, score in kept
        )

    def _text(self, row: bytes) -> str:
        dialect, width = self.table.dialect, self.table.width
        cells = dialect.cells(row)
        if len(cells) != width:
            raise RecordError(
                f"the first row has {width} cells, and this one {len(cells)}; a cell that holds "
                f"{dialect.separator.decode()!r} or a line end must be in double quotes"
            )
        return dialect.value(cells[self.table.column])

    def _with_cell(self, row: bytes, column: int, cell: bytes) -> bytes:
        dialect, body = self.table.dialect, row.rstrip(b"\r\n")
        cells = dialect.cells(row) if column < self.table.width else [body]
        cells[column : column + 1] = [cell]
        separator = dialect.separator
        if separator == _NO_SEPARATOR:
            separator = b"\t" if self.name.lower().count(".tsv") else b","
            if separator in body and not body.lstrip(b" ").startswith(b'"'):
                cells[0] = b'"' + body.replace(b'"', b'""') + b'"'
        return separator.join(cells) + row[len(body) :]


def table_batches(texts: Iterable[bytes], name: str, table: Table) -> Iterator[TableBatch]:
    """Yield the rows of the file `name`, whose content is `texts`. There is always one batch."""
    rest, first = iter(texts), 1
    after_header = next(rest)[len(table.preamble) + len(table.header) :]
    try:
        for rows in table.dialect.rows(chain([after_header], rest), table.width):
            yield TableBatch(name, first, rows, table)
            first += len(rows)
    except RecordError as error:
        raise record_error(name, first, str(error)) from None


def table_with_header(head: bytes, name: str, field: str) -> Table | None:
    """Return the layout of the file that starts with `head`, if its first row names `field`."""
    preamble, rows = _first_rows(head)
    for dialect, row in rows:
        names = _names(dialect, row)
        columns = [at for at, each in enumerate(names) if each == field] or [
            at for at, each in enumerate(names) if each.casefold() == field.casefold()
        ]
        if len(columns) > 1:
            raise InputError(f"{name} has {len(columns)} columns named {field!r}; rename one")
        if columns:
            dialect = dialect if len(names) > 1 else Dialect(_NO_SEPARATOR)
            return Table(dialect, preamble, row, len(names), columns[0])
    return None


def table_under_a_title(head: bytes, name: str, field: str) -> Table | None:
    """As `table_with_header`, for a header that comes after a few other lines."""
    lines = head.splitlines(keepends=True)[:_TITLE_LINES]
    for count in range(1, len(lines)):
        title = b"".join(lines[:count])
        if (table := table_with_header(head[len(title) :], name, field)) and table.width > 1:
            warn(f"{name}: the lines above the header that names {field!r} are not read as records")
            return replace(table, preamble=title + table.preamble)
    return None


def table_by_number(head: bytes, name: str, number: int) -> Table:
    """Return the layout of a table whose text is in the column of this number, from 1."""
    preamble, rows = _first_rows(head)
    dialect, row = _likeliest(head[len(preamble) :], rows)
    names = _names(dialect, row)
    if not 1 <= number <= len(names):
        raise InputError(
            f"{name} has no column {number}, since its columns are 1 to {len(names)}; "
            "for the words after an utterance id, pass --field 2-"
        )
    header = row if COLUMN_NAMES.fullmatch(names[number - 1]) else b""
    dialect = dialect if len(names) > 1 else Dialect(_NO_SEPARATOR)
    return Table(dialect, preamble, header, len(names), number - 1)


def no_such_column(head: bytes, name: str, field: str) -> InputError:
    """Return the error for a table whose first row does not name `field`."""
    preamble, rows = _first_rows(head)
    names = _names(*_likeliest(head[len(preamble) :], rows))
    return InputError(
        f"{name} has no column {field!r}: its first row holds {listing(names)}; "
        "give --field one of those or, if the table has no header, a column's number"
    )


def _first_rows(head: bytes) -> tuple[bytes, list[tuple[Dialect, bytes]]]:
    """What comes before the table, and its first row as each likely separator would read it."""
    preamble = _PREAMBLE.match(head)
    assert preamble
    text = head[preamble.end() :]
    line = b"".join(text.splitlines(keepends=True)[:1])
    dialects = map(Dialect, [preamble[1]] if preamble[1] else _SEPARATORS)
    rows = [
        (dialect, row)
        for dialect in dialects
        if (row := dialect.first_row(text) or (line if dialect.separator == b"\t" else None))
    ]
    return preamble[0], rows or [(Dialect(_NO_SEPARATOR), line)]


def _likeliest(text: bytes, rows: list[tuple[Dialect, bytes]]) -> tuple[Dialect, bytes]:
    """The separator that parts most rows as it does the first. A tie goes to the one that is
    rarer in prose."""

    def merit(candidate: tuple[Dialect, bytes]) -> tuple[int, bool]:
        dialect, first = candidate
        width = len(dialect.cells(first))
        sample = next(dialect.rows([text], width))[:_SAMPLE_ROWS]
        agreeing = sum(len(dialect.cells(row)) == width > 1 for row in sample)
        return agreeing, dialect.separator != b","

    return max(rows, key=merit)


def _names(dialect: Dialect, row: bytes) -> list[str]:
    return [dialect.value(cell).strip() for cell in dialect.cells(row)]
