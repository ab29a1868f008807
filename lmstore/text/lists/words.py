"""Find the words in a vocabulary file, among its comments, numbers and pronunciations."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sized
from numbers import Number
from statistics import mean
from typing import Any

from lmstore.errors import InputError, warn
from lmstore.text.cells.loose import list_rows
from lmstore.text.lists.names import NAME_HEADING, bare_words, is_vcard, named_columns, vcard_names
from lmstore.tokens.special import spell, unspell

# The fields of each line that has any, by the line's number.
Rows = dict[int, list[bytes]]

# Spreadsheets may write a decimal comma, or U+2212 for the minus sign.
_NUMBER = re.compile(rb"([-+]|\xe2\x88\x92)?(\d[\d.,]*|\.\d+)([eE][-+]?\d+)?%?|-inf")
_FST_SYMBOL = re.compile(rb"<eps>|#\d+")
_COMMENT_MARK = re.compile(rb"#+|;;;.*")
_ARPABET = re.compile(
    rb"((?P<vowel>A[AEHOWXY]|E[HRY]|I[HXY]|O[WY]|U[HW])[012]?|[CDHSTZJ]H|NG|SIL|SPN?|NSN"
    rb"|[BDFGKLMNPRSTVWYZ])(_[BIES])?",
    re.IGNORECASE,
)
_VARIANT = re.compile(rb"(?<=.)\(\d+\)$")
_WORD_HEADING = re.compile(
    rb"(word|token|term|lemma|ngram|vocab|piece|symbol|name)s?", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand )?total|sum", re.IGNORECASE)
_PARTED_BY_A_COMMA = re.compile(rb"[^\s,]*[^\s\d,], ?[^\s,]\S*( \S+)?")
_JUDGED_ROWS, _MOST_HEADER_ROWS, _MOST_COLUMNS, _MOST_CELL_LINES = 2000, 5, 40, 20


def listed_words(lines: list[bytes], name: str) -> Rows:
    """The words on each line of a file: one column if it is a table, and otherwise all."""
    if (keys := json_words(lines, name)) is not None:
        return {1: keys}
    rows = _without_comments(_split_rows(lines))
    cells = _csv_cells(lines, rows)
    if not cells and (entries := _entries_of_records(lines, name)) is not None:
        return _split_rows(list(map(unspell, entries)))
    rows = cells or rows
    if (column := _column_among_numbers(rows)) is not None:
        rows = _without_header(rows, column)
        _warn_of_margins(rows, column, name)
        return _column(rows, column)
    if _has_arpabet(_sample(rows)):
        return _headwords(rows)
    pronounced = _has_short_symbols(_sample(rows))
    if pronounced or _has_notes_after_tabs(lines, rows):
        warn(
            f"{name} is read as a dictionary, with its words in the first column; "
            "if all its fields are words, put one on each line"
        )
        return _headwords(rows) if pronounced else _column(rows, 0)
    if _may_be_a_table(lines, rows):
        warn(f"{name} has columns, and all are read as words; if only one holds words, keep that")
    elif _has_commas_between_words(rows):
        warn(
            f"{name} has commas between words, and they are read as part of the words; "
            "if they are not, put one word on each line"
        )
    return rows


def given_strings(given: Any, name: str) -> list[str]:
    """A caller's words as a list. Iterating a table would give the names of its columns."""
    kind = type(given).__name__
    if hasattr(given, "columns") or hasattr(given, "column_names") or _has_headings(given):
        raise InputError(
            f"{name} must be a list of strings, not a {kind} of columns; pass the column that "
            'holds them, such as data["name"], or if its keys are the words, list(data)'
        )
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list of strings, not {kind}")
    strings = given.to_pylist() if hasattr(given, "to_pylist") else list(given)
    for number, item in enumerate(strings, 1):
        if not isinstance(item, str):
            raise InputError(
                f"{name} must be strings, but item {number} is {item!r:.60}; "
                "pass one column of words, with no missing values"
            )
    return strings


def _has_headings(given: Any) -> bool:
    """Whether a mapping is a record or a table. Its keys are words if it holds counts or ids."""
    if not isinstance(given, Mapping) or len(given) > _MOST_COLUMNS:
        return False
    return any(
        (NAME_HEADING.fullmatch(str(key)) and not isinstance(value, Number | None))
        or (len(given) == 1 and isinstance(value, Sized) and not isinstance(value, str))
        for key, value in given.items()
    )


def _entries_of_records(lines: list[bytes], name: str) -> list[str] | None:
    """The names in vCards, or the cells under a heading such as `word` or `name`."""
    start = list(map(spell, lines[:_JUDGED_ROWS]))
    if is_vcard(start):
        return vcard_names(list(map(spell, lines)), name)
    # A plain list may have tabs between its words, and `name` among the first of them.
    has_tabs = any(re.search(r"(?i)\w name\t|\t(e-?mail|phone)", text) for text in start[:1])
    separators = ",;" + "\t" * has_tabs
    if named_columns(start, separators) is None:
        return None
    rows = named_columns(list(map(spell, lines)), separators) or []
    # A cell of one word may be any punctuation.
    return [bare_words(cell) if " " in cell else cell for row in rows for cell in row]


def _has_commas_between_words(rows: Rows) -> bool:
    """As in "Okonkwo, Ada" or a table with no header. Few words of a vocabulary hold a comma."""
    sample = [b" ".join(row) for row in _sample(rows)]
    return 4 * sum(bool(_PARTED_BY_A_COMMA.fullmatch(line)) for line in sample) >= len(sample) > 0


def given_words(entries: list[bytes]) -> Rows:
    """The words in a caller's strings, which may be the lines of a frequency list."""
    rows = _split_rows(entries)
    column = _column_beside_counts(rows)
    return rows if column is None else _column(rows, column)


def _split_rows(lines: list[bytes]) -> Rows:
    return {number: row for number, row in enumerate(map(bytes.split, lines), 1) if row}


def _sample(rows: Rows) -> list[list[bytes]]:
    return list(rows.values())[:: len(rows) // _JUDGED_ROWS + 1]


def _column(rows: Rows, column: int) -> Rows:
    return {
        number: [row[column]]
        for number, row in rows.items()
        if len(row) > column and not _FST_SYMBOL.fullmatch(row[column])
    }


def _headwords(rows: Rows) -> Rows:
    """A dictionary lists a second pronunciation of `word` as `word(2)`."""
    entries = _column(rows, 0)
    words = {word for (word,) in entries.values()}
    return {
        number: [word]
        for number, (word,) in entries.items()
        if not _VARIANT.search(word) or _VARIANT.sub(b"", word) not in words
    }


def json_words(lines: list[bytes], name: str) -> list[bytes] | None:
    """The keys of an object of ids, as in vocab.json, or the strings of an array."""
    text = b"\n".join(lines)
    if not re.match(rb'\s*[\[{]\s*"', text):
        return None
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    ids = value.values() if isinstance(value, dict) else ()
    if not all(isinstance(word, str) for word in value) or any(
        not isinstance(number, int | float) for number in ids
    ):
        raise InputError(f"{name} is JSON, but no list of words; write one word a line")
    return [part for word in value for part in unspell(word).split()]


def _without_comments(rows: Rows) -> Rows:
    """`#` and `##` can be words too: alone, before a number, or in a list of several a line."""
    marked = {number: row for number, row in rows.items() if _COMMENT_MARK.fullmatch(row[0])}
    others = [row for number, row in rows.items() if number not in marked]
    if not marked or not others:
        return rows
    one_a_line = 2 * sum(len(row) == 1 for row in others) > len(others)
    first_entry = next(number for number in rows if number not in marked)

    def is_comment(number: int, row: list[bytes]) -> bool:
        if not any(re.search(rb"[A-Za-z]{2}|[\x80-\xff]", field) for field in row[1:]):
            return False
        return row[0] != b"#" or one_a_line or (number < first_entry and is_table)

    plain = dict(enumerate(others))
    is_table = _column_among_numbers(plain) is not None or _has_arpabet(_sample(plain))
    comments = {number for number, row in marked.items() if is_comment(number, row)}
    # A bare mark among comments is an empty comment.
    marks = {marked[number][0] for number in comments}
    comments |= {n for n, row in marked.items() if row[0] in marks and n < first_entry}
    return {number: row for number, row in rows.items() if number not in comments}


def _csv_cells(lines: list[bytes], rows: Rows) -> Rows | None:
    """The cells of a table of words and numbers that commas or semicolons part."""
    # Plain words may hold quotes, so tabs count as CSV only where every row is quoted.
    quoted = all(row[0].startswith(b'"') for row in rows.values())
    for separator in "\t" * quoted + ";,|":
        mark = separator.encode()
        if 2 * sum(mark in lines[number - 1] for number in rows) <= len(rows):
            continue
        cells = _filled_cells(lines, rows, mark)
        sample = _sample(cells)
        is_word_and_numbers = [_word_place(row) is not None for row in sample]
        unbroken = all(len(cell.split()) == 1 for row in sample[len(sample) // 2 :] for cell in row)
        if unbroken and 2 * sum(is_word_and_numbers) > len(sample):
            return cells
    return None


def _filled_cells(lines: list[bytes], numbers: Iterable[int], separator: bytes) -> Rows:
    """A word may be a quote, so a quoted cell runs on only from a line that is no row itself."""
    rows, end = {}, 0
    for number in numbers:
        if number <= end:
            continue
        line, end = lines[number - 1], number
        if line.startswith(b'"') and line.count(b'"') % 2 and separator not in line:
            later = enumerate(lines[number : number + _MOST_CELL_LINES], number + 1)
            last, closing = next(((n, x) for n, x in later if x.count(b'"') % 2), (number, b""))
            end = last if b'"' + separator in closing else number
        if row := list(filter(None, next(list_rows(lines[number - 1 : end], separator)))):
            rows[number] = row
    return rows


def _column_beside_counts(rows: Rows) -> int | None:
    pairs = [row for row in rows.values() if len(row) == 2]
    after, before = (sum(row[at].isdigit() for row in pairs) for at in (1, 0))
    return None if 2 * max(after, before) <= len(rows) else int(after < before)


def _word_place(row: list[bytes]) -> int | None:
    """The place of a row's one word, if the rest of the row is numbers."""
    places = [at for at, field in enumerate(row) if not _NUMBER.fullmatch(field)]
    return places[0] if len(places) == 1 and len(row) > 1 else None


def _column_among_numbers(rows: Rows) -> int | None:
    if (column := _column_beside_counts(rows)) is not None:
        return column
    sample = _sample(rows)
    for place, count in Counter(map(_word_place, sample)).most_common(2):
        if place is not None and 2 * count > max(len(sample), 2):
            return place
    return None


def _without_header(rows: Rows, column: int) -> Rows:
    """Drop the row that names the columns, and any title above it."""
    for number, row in list(rows.items())[:_MOST_HEADER_ROWS]:
        if _word_place(row) == column:
            break
        is_names = len(row) > max(column, 1) and not any(map(_NUMBER.fullmatch, row))
        if is_names and _WORD_HEADING.fullmatch(row[column]):
            return {later: entry for later, entry in rows.items() if later > number}
    return rows


def _warn_of_margins(rows: Rows, column: int, name: str) -> None:
    """A table may start or end with a row that is no entry: a total, units, or a rule."""
    for number in sorted({min(rows, default=0), max(rows, default=0)} & rows.keys()):
        if len(row := rows[number]) <= column:
            continue
        word = spell(row[column])
        is_rule = not any(map(str.isalnum, word)) and not any(map(_NUMBER.fullmatch, row))
        if is_rule or (_TOTAL.fullmatch(word) and _sums_the_others(row, rows)):
            warn(f"{name}, line {number}: '{word}' is read as a word; if it is none, remove it")


def _sums_the_others(row: list[bytes], rows: Rows) -> bool:
    def column_sum(at: int) -> int:
        return sum(int(each[at]) for each in rows.values() if at < len(each) and each[at].isdigit())

    return any(cell.isdigit() and column_sum(at) == 2 * int(cell) for at, cell in enumerate(row))


def _symbols(row: list[bytes]) -> list[bytes]:
    """What follows the word, less probabilities, HTK's [output] and a closing comment."""
    fields = row[1 : row.index(b"#", 1)] if b"#" in row[1:] else row[1:]
    return [field for field in fields if not re.fullmatch(rb"\d*\.\d+|\[.*]", field)]


def _has_arpabet(sample: list[list[bytes]]) -> bool:
    """Whether most rows are a word and English phones, a vowel among them."""
    pronounced = 0
    for row in sample:
        phones = [_ARPABET.fullmatch(symbol) for symbol in _symbols(row)]
        pronounced += all(phones) and any(phone and phone["vowel"] for phone in phones)
    return 2 * pronounced > len(sample)


def _has_short_symbols(sample: list[list[bytes]]) -> bool:
    """Whether the rows are different words, each before a run of phones or letters."""
    symbols = [symbol for row in sample for symbol in _symbols(row)]
    if len(sample) < 3 or len(symbols) < 2 * len(sample):
        return False
    length = mean(len(spell(re.sub(rb"(?<=.)\d?(_[BIES])?$", b"", symbol))) for symbol in symbols)
    words = {row[0] for row in sample}
    return (
        length <= 2
        and mean(map(len, words)) >= max(1.5 * length, 2.5)
        and 2 * len(words) >= len(sample)
        and len(words & set(symbols)) <= 0.3 * len(words)
    )


def _tabbed(lines: list[bytes], rows: Rows) -> bool:
    """Whether nearly every row starts with one word and a tab."""
    count = sum(bool(re.match(rb" *\S+ *\t", lines[n - 1])) for n, r in rows.items() if len(r) > 1)
    return count >= max(0.8 * len(rows), 2)


def _has_notes_after_tabs(lines: list[bytes], rows: Rows) -> bool:
    """Tags repeat, and glosses have spaces. The entries of a plain list do neither."""
    if not _tabbed(lines, rows):
        return False
    notes = [lines[number - 1].strip().partition(b"\t")[2].strip() for number in rows]
    return len(set(notes)) <= 0.8 * len(notes) or 2 * sum(b" " in n for n in notes) > len(notes)


def _may_be_a_table(lines: list[bytes], rows: Rows) -> bool:
    sample = _sample(rows)
    if len(sample) < 3 or len(set(map(len, sample))) > 1 or len(sample[0]) == 1:
        return False
    return _tabbed(lines, rows) or 2 * len({row[-1] for row in sample}) <= len(sample)
