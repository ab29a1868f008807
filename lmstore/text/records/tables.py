"""CSV and TSV: find the separator and the column, and read the rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from lmstore.errors import InputError, warn
from lmstore.messages import Option
from lmstore.text.cells.dialect import Dialect, quoted, unquoted
from lmstore.text.cells.rows import RowSplitter
from lmstore.text.compression import suffix_of
from lmstore.text.records.batch import Kept, RawBatch
from lmstore.text.records.damage import cause_of_damage
from lmstore.text.records.fields import RecordError, listing, split_field, text_of
from lmstore.text.records.partitions import Partition, texts_of
from lmstore.text.shapes.faults import COLUMN_NAMES

_SEPARATORS = (b"\t", b",", b";", b"|")
# Decoded text holds no NUL, so with this separator a row is one cell.
_NO_SEPARATOR = b"\0"
# Blank lines, and the line in which Excel is told the separator.
_PREAMBLE = re.compile(rb"(?:[ \t]*[\r\n])*(?:sep=(.)[\r\n]+)?")
_PLAIN_CELL, _LIKE_A_NAME = re.compile(r"[\w.-]*"), re.compile(r"[^\W\d]\S*( \S+)?|")
_SAMPLE_ROWS, _TITLE_LINES = 20, 10


@dataclass
class Table:
    """How a table is laid out. `header` is its first row, or empty if that is a record too.

    `column` is the place of the text, or None if that is in the table's partition.
    """

    dialect: Dialect
    preamble: bytes
    header: bytes
    width: int
    column: int | None

    @property
    def names(self) -> list[str]:
        """The names of the columns; none without a header."""
        return _names(self.dialect, self.header) if self.header else []


@dataclass
class TableBatch(RawBatch):
    """Rows of a table, whose text is in `field`. Each also has the cells of its `partition`."""

    format = "CSV or TSV"
    table: Table
    field: str
    partition: Partition

    def texts(self) -> list[str]:
        """Return the text in each row's column."""
        if split_field(self.field)[1]:
            return self._each(lambda row: text_of(self._text(row), self.field), self.records)
        return self._each(self._text, self.records)

    def header(self, score_field: str) -> bytes:
        """Return the header row, with last columns for the partition and for `score_field`.

        A column that the table has already is not added.
        """
        table = self.table
        if not table.header:
            return table.preamble
        names = [*self._added(score_field), *[score_field] * (score_field not in table.names)]
        return table.preamble + self._extended(table.header, list(map(_cell, names)))

    def with_scores(self, score_field: str, kept: Kept) -> bytes:
        """Return the kept rows, each with its score in the column `score_field`."""
        names, parts = self.table.names, []
        column = names.index(score_field) if score_field in names else None
        added = [_cell(text or "") for text in self._added(score_field).values()]
        for place, score in kept:
            row, cell = self.records[place], b"" if score is None else b"%r" % score
            if column is None:
                parts.append(self._extended(row, [*added, cell]))
            else:
                parts.append(self._extended(self._replaced(row, column, cell), added))
        return b"".join(parts)

    def _added(self, score_field: str) -> dict[str, str | None]:
        present = {*self.table.names, score_field}
        return {name: text for name, text, _ in self.partition if name not in present}

    def _value_at(self, place: int) -> Any:
        return self._text(self.records[place])

    def _text(self, row: bytes) -> str:
        if not row:
            raise RecordError(
                "a quoted cell does not end where it should; "
                "a quote inside one must be written twice"
            )
        dialect, width, column = self.table.dialect, self.table.width, self.table.column
        cells = dialect.cells(row, width)
        if len(cells) != width:
            raise RecordError(
                f"the {'first row has' if self.table.header else 'other rows have'} {width} cells, "
                f"and this one {len(cells)}; a cell that holds "
                f"{dialect.separator.decode()!r} or a line end must be in double quotes"
            )
        if column is None:
            return texts_of(self.partition)[split_field(self.field)[0]] or ""
        return unquoted(cells[column]).decode()

    def _replaced(self, row: bytes, column: int, cell: bytes) -> bytes:
        cells = self.table.dialect.cells(row, self.table.width)
        cells[column] = cell
        return self.table.dialect.separator.join(cells) + row[len(row.rstrip(b"\r\n")) :]

    def _extended(self, row: bytes, cells: list[bytes]) -> bytes:
        separator, body = self.table.dialect.separator, row.rstrip(b"\r\n")
        line_end = row[len(body) :]
        if separator == _NO_SEPARATOR:
            separator = b"\t" if self.name.lower().count(".tsv") else b","
            if separator in body and not body.lstrip(b" ").startswith(b'"'):
                body = quoted(body)
        return separator.join([body, *cells]) + line_end


def table_batches(
    texts: Iterable[bytes], name: str, table: Table, field: str, partition: Partition
) -> Iterator[TableBatch]:
    """Yield the rows of the file `name`, whose content is `texts`. There is always one batch."""
    if cause := cause_of_damage(table.preamble + table.header):
        raise InputError(f"{name}, the header: " + cause)
    rest, first = iter(texts), 1
    after_header = next(rest)[len(table.preamble) + len(table.header) :]
    for rows in RowSplitter(table.dialect, table.width, name).rows(chain([after_header], rest)):
        yield TableBatch(name, first, rows, table, field, partition)
        first += len(rows)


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
            dialect = dialect if len(names) > 1 else _one_column(name)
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
    text = head[len(preamble) :]
    dialect, row = _likeliest(text, rows)
    names = _names(dialect, row)
    has_header = 1 <= number <= len(names) and COLUMN_NAMES.fullmatch(names[number - 1])
    width = len(names)
    if not has_header and (width, number) != (1, 1):
        dialect, width = _usual_layout(text, dialect, width)
    if not 1 <= number <= width:
        raise InputError(
            f"{name} has no column {number}, since its columns are 1 to {width}; "
            "for the words after an utterance id, pass " + Option("field", "2-")
        )
    dialect = dialect if width > 1 else _one_column(name)
    return Table(dialect, preamble, row if has_header else b"", width, number - 1)


def table_without_text(head: bytes, name: str) -> Table:
    """Return the layout of a table whose text is in its partition."""
    preamble, rows = _first_rows(head)
    dialect, row = _likeliest(head[len(preamble) :], rows)
    names = _names(dialect, row)
    header = row if all(map(_LIKE_A_NAME.fullmatch, names)) else b""
    dialect = dialect if len(names) > 1 else _one_column(name)
    return Table(dialect, preamble, header, len(names), None)


def no_such_column(head: bytes, name: str, field: str) -> InputError:
    """Return the error for a table whose first row does not name `field`."""
    preamble, rows = _first_rows(head)
    names = _names(*_likeliest(head[len(preamble) :], rows))
    return InputError(
        f"{name} has no column {field!r}: its first row holds {listing(names)}; "
        "give "
        + Option("field")
        + " one of those or, if the table has no header, a column's number"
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
        agreeing = _widths(text, dialect, width)[width] if width > 1 else 0
        return agreeing, dialect.separator != b","

    return max(rows, key=merit)


def _usual_layout(text: bytes, dialect: Dialect, width: int) -> tuple[Dialect, int]:
    """The first row's separator and width, unless most rows agree on others, and so it is bad."""
    if 2 * (widths := _widths(text, dialect, width))[width] >= widths.total() and width > 1:
        return dialect, width
    for other in [dialect, *map(Dialect, _SEPARATORS)]:
        widths = _widths(text, other, width)
        for usual, count in widths.most_common(1):
            if usual > 1 and 2 * count > widths.total():
                return other, usual
    return dialect, width


def _widths(text: bytes, dialect: Dialect, width: int) -> Counter[int]:
    """How many of the first rows have each number of cells, where `width` is expected."""
    rows = chain.from_iterable(RowSplitter(dialect, width).rows([text]))
    return Counter(len(dialect.cells(row, width)) for row in islice(rows, _SAMPLE_ROWS))


def _one_column(name: str) -> Dialect:
    return Dialect(_NO_SEPARATOR, may_quote_nothing=suffix_of(name) == ".tsv")


def _cell(text: str) -> bytes:
    return text.encode() if _PLAIN_CELL.fullmatch(text) else quoted(text.encode())


def _names(dialect: Dialect, row: bytes) -> list[str]:
    return [unquoted(cell).decode().strip() for cell in dialect.cells(row)]
