"""Split lines that may have been typed by hand, where a stray quote is text and no fault."""

from collections.abc import Iterable, Iterator
from functools import cache

from lmstore.text.cells.dialect import QUOTE, Dialect, unquoted
from lmstore.tokens.special import spell, unspell

_dialect = cache(Dialect)


def sentence_cells(line: str, separator: str) -> list[str]:
    """Return the cells of a line that may hold prose.

    Its quotes are all text, unless each cell that opens with one also closes with one.
    """
    if '"' in line:
        dialect, row = _dialect(separator.encode()), unspell(line) + b"\n"
        for patterns in (dialect.standard, dialect.backslashing):
            if patterns.row.fullmatch(row):
                return [spell(unquoted(cell)) for cell in patterns.cell.findall(row)]
    return line.split(separator)


def list_rows(lines: Iterable[bytes], separator: bytes) -> Iterator[list[bytes]]:
    """Yield the stripped cells of each row. A quoted cell may run over several lines.

    Text may follow a closing quote, as in `"Okonkwo, Ada" Jr`.
    """
    dialect, text, at = _dialect(separator), b"\n".join(lines) + b"\n", 0
    while at < len(text):
        end = text.index(b"\n", at)
        cells, after = text[at:end].split(separator), end + 1
        if text.find(QUOTE, at, end) >= 0:
            for patterns in (dialect.standard, dialect.backslashing, dialect.forgiving):
                if row := patterns.row.match(text, at):
                    cells, after = patterns.cell.findall(row[0]), row.end()
                    break
            cells = [unquoted(cell.strip()) for cell in cells]
        yield [cell.strip() for cell in cells]
        at = after
