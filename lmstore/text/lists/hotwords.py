"""Read a user's hotwords and their weights, from the lists that toolkits and people write."""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from lmstore.errors import InputError, warn
from lmstore.output import StrPath
from lmstore.text.cells.loose import list_rows, sentence_cells
from lmstore.text.compression import display_name
from lmstore.text.lists.json_or_lines import json_in, lines_of
from lmstore.text.lists.names import NAME_HEADING, is_vcard, named_columns, vcard_names
from lmstore.tokens.special import spell, unspell

# A phrase, and its weight if it has one.
Entry = tuple[str, float | None]
# Lines by their numbers.
Lines = dict[int, str]

_PHRASE_HEADING = re.compile(r"(hot[ _-]?word|key[ _-]?word|(key[ _-]?)?phrase)s?|热词", re.I)
_TEXT_HEADING = re.compile(r"(text|word|term|value|content|name)s?", re.I)
_WEIGHT_HEADING = re.compile(r"((hot[ _-]?word|boost)[ _-]?)?(weight|boost|score)s?|权重", re.I)
# Spreadsheets may write a decimal comma, or U+2212 for the minus sign.
_NUMBER = re.compile(r"[-+\u2212]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
# A mark that touches a word is spelling, as in C# and #hashtag, and so is that of "gate # 5".
_COMMENT = re.compile(r"(#+|//+|;+)( .*)?|#[\W_]+|```\w*")
_LAST_COMMENT = re.compile(r'\s(#|//) +[^\s\d"][^"]*$')
_QUOTED = re.compile(r"""(["'])(.*)\1|[\u201c\u201e\xab](.*)[\u201d\u201c\xbb]|\u2018(.*)\u2019""")
_THRESHOLD = re.compile(r"#(0?\.[0-9]+|1\.0+)")
_PIECE_MARK = "\N{LOWER ONE EIGHTH BLOCK}"
_CONSONANT = re.compile(r"[b-df-hj-np-tv-z]|[cstzdj]h", re.I)
_MARKED_VOWEL = re.compile(r"[AEIOU][A-Z][012]|[a-z]*[\xe0-\u01dc][a-z]*")
_HAN = re.compile(r"[\u3400-\u9fff]")
# No toolkit has weights above this, so a larger number that may be part of a phrase is one.
_MOST_UNMARKED_WEIGHT = 100
_MOST_TITLE_LINES = 5


def read_hotwords(path: StrPath, encoding: str | None = None) -> dict[str, float]:
    """Each phrase and its weight, 1 by default, from any of the forms in docs/ctc.md."""
    name, lines = display_name(path), lines_of(path, encoding)
    lines = ["" if _COMMENT.fullmatch(line.strip()) else line for line in lines]
    content = json_in(lines, name)
    hotwords: dict[str, float] = {}
    for text, weight in _from_text(lines, name) if content is None else _from_json(content, name):
        if phrase := " ".join(text.split()):
            hotwords[phrase] = hotwords.get(phrase, 1.0) if weight is None else weight
    if not hotwords:
        warn(f"{name} has no hotwords")
    return hotwords


def _from_json(content: Any, name: str) -> Iterator[Entry]:
    if isinstance(content, dict):
        lists = [
            value
            for key, value in content.items()
            if isinstance(value, list | dict) and _columns([key])
        ]
        content = lists[0] if len(lists) == 1 else content
    for item in map(list, content.items()) if isinstance(content, dict) else content:
        entry = item
        if isinstance(item, dict) and (columns := _columns(list(item))):
            values = list(item.values())
            entry = [None if at is None else values[at] for at in columns]
        phrase, weight = entry if isinstance(entry, list) and len(entry) == 2 else (entry, None)
        if not isinstance(phrase, str):
            cause = "hotwords must be a JSON list of strings, or an object of phrases and weights"
            raise InputError(f"{name}: {cause}, and {item!r:.60} is neither")
        number = None if weight is None else _number(str(weight))
        if weight is not None and number is None:
            raise InputError(f"{name}: " + _no_weight(phrase, weight))
        yield phrase, number


def _from_text(lines: list[str], name: str) -> list[Entry]:
    if is_vcard(lines):
        return [(phrase, None) for phrase in vcard_names(lines, name)]
    kept = {number: line for number, line in enumerate(lines, 1) if line.strip(" \t,;")}
    if (entries := _from_table(kept, name)) is not None:
        return entries
    plain = [_LAST_COMMENT.sub("", line).strip() for line in kept.values()]
    if len(plain) > 1 and _PHRASE_HEADING.fullmatch(_unquoted(plain[0])):
        del plain[0]
    if weighted := _from_pairs(plain, name) or _from_spaced_pairs(plain, name):
        return weighted
    if (contacts := named_columns(plain, ",;\t")) is not None:
        return [(" ".join(row), None) for row in contacts]
    return [entry for line in plain for entry in _from_line(line)]


def _columns(header: list[str]) -> tuple[int, int | None] | None:
    """Where a header or a record has the phrase, and the weight."""
    phrases, texts, weights = (
        [at for at, cell in enumerate(header) if heading.fullmatch(cell)]
        for heading in (_PHRASE_HEADING, _TEXT_HEADING, _WEIGHT_HEADING)
    )
    if not phrases and not texts:
        return None
    return (phrases or texts)[0], weights[0] if weights else None


def _from_table(lines: Lines, name: str) -> list[Entry] | None:
    """The rows under a header that names the column of phrases. None for other text."""
    headers = [
        (start, separator, header, columns)
        for start, line in list(lines.items())[:_MOST_TITLE_LINES]
        for separator in "\t,;|"
        if len(header := _cells(line, separator)) > 1 and (columns := _columns(header))
    ]
    # A row that names the weights too is a surer header than any title above it.
    for start, separator, header, columns in sorted(headers, key=lambda each: each[3][1] is None):
        body = {n: _cells(row, separator) for n, row in lines.items() if n > start}
        # "name<TAB>2" is an entry, and so is "Word, Microsoft" among plain lines.
        is_header = columns[1] is not None or (
            all(_number(cell) is None for cell in header)
            and sum(bool(NAME_HEADING.fullmatch(cell)) for cell in header) < 2
            and 2 * sum(len(row) == len(header) for row in body.values()) > len(body)
        )
        if is_header:
            rows = ((number, row) for number, row in body.items() if row != header)
            return [_from_row(row, columns, len(header), name, number) for number, row in rows]
    return None


def _from_row(
    row: list[str], columns: tuple[int, int | None], width: int, name: str, number: int
) -> Entry:
    if any(row[width:]):
        cause = f"{len(row)} cells under {width} headings; put quotes round a cell with a comma"
        raise InputError.at(name, number, cause)
    phrase, cell = ("" if at is None or at >= len(row) else row[at] for at in columns)
    if cell and _number(cell) is None:
        raise InputError.at(name, number, _no_weight(phrase, cell))
    return phrase, _number(cell)


def _from_pairs(lines: list[str], name: str) -> list[Entry]:
    """A table of phrases and weights whose header, if it has one, is in other words than ours."""
    for separator in "\t;,|":
        rows = [[*filter(None, _cells(line, separator))] or [""] for line in lines]
        weighted = [row for row in rows if len(row) == 2 and _is_weight(row[1], separator)]
        if 2 * len(weighted) <= len(rows):
            continue
        if len(rows[0]) == 2 and rows[0] is not weighted[0] and not re.search(r"\d", rows[0][1]):
            warn(f"{name}: {lines[0][:60]!r} has no weight, and is left out as a header")
            del rows[0]
        for phrase, *others in rows:
            if others and (len(others) > 1 or _number(others[0]) is None):
                raise InputError(f"{name}: " + _no_weight(phrase, separator.join(others)))
        return [(row[0], _number(row[1])) if row[1:] else _from_sherpa_line(row[0]) for row in rows]
    return []


def _from_spaced_pairs(lines: list[str], name: str) -> list[Entry]:
    """FunASR has a space before each weight. Only in Chinese is that unlike "Apollo 13"."""
    pairs = [line.rpartition(" ")[::2] for line in lines]
    if not all(phrase and "\t" not in phrase and _is_weight(n, " ") for phrase, n in pairs):
        return []
    if any(_HAN.search(phrase) for phrase, _ in pairs):
        warn(
            f"{name}: the number that ends each line is read as a weight; "
            "if it is part of the phrase, put the line in quotes"
        )
        return [(_unquoted(phrase), _number(number)) for phrase, number in pairs]
    if len(pairs) > 1:
        warn(
            f"{name}: the number that ends each line is read as part of the phrase; "
            "if it is a weight, put a tab or a colon before it, as in 'ada lovelace :2'"
        )
    return []


def _from_line(line: str) -> list[Entry]:
    phrase, *others = [cell.strip() for cell in sentence_cells(line, "\t") if cell.strip()] or [""]
    if others and (weight := _number(others[0])) is not None:
        return [(_unquoted(phrase), weight)]
    if re.fullmatch(r'("[^"]*" *(, *|$))+', line):
        return [(cell, None) for cell in _cells(line, ",")]
    return [_from_sherpa_line(line)]


def _from_sherpa_line(line: str) -> Entry:
    """sherpa-onnx may follow a phrase with `:weight`, `#threshold` and `@name`."""
    words = line.split()
    whole, weight, shown, has_numbers = " ".join(words), None, "", False
    is_spelled = whole.startswith(_PIECE_MARK) or _are_phones(words)
    while len(words) > 1:
        last = words[-1]
        if last[0] == ":" and (number := _number(last[1:])) is not None:
            weight, has_numbers = number, True
        elif _THRESHOLD.fullmatch(last):
            has_numbers = True
        elif last[0] == "@" and not shown and len(last) > 1 and (is_spelled or not has_numbers):
            shown = last[1:].replace("_", " ")
        else:
            break
        words = words[:-1]
    if whole.startswith(_PIECE_MARK):
        return "".join(words).replace(_PIECE_MARK, " "), weight
    if shown and (is_spelled or "".join(words) == shown.replace(" ", "")):
        return shown, weight
    # Alone, a last word such as @ada is part of the phrase.
    return _unquoted(" ".join(words) if has_numbers else whole), weight


def _are_phones(words: list[str]) -> bool:
    """Whether a keyword is spelled in pinyin with tones, or in ARPAbet with stresses."""
    return any(map(_CONSONANT.fullmatch, words)) and any(map(_MARKED_VOWEL.fullmatch, words))


def _cells(line: str, separator: str) -> list[str]:
    return list(map(spell, next(list_rows([unspell(line)], separator.encode()))))


def _unquoted(text: str) -> str:
    if not (found := _QUOTED.fullmatch(text)):
        return text
    inside = found[found.lastindex or 0].replace('""', "\n")
    # The quotes of `"a" and "b"` are not round the whole.
    return text if text[-1] in inside else inside.replace("\n", '"')


def _number(text: str) -> float | None:
    if not _NUMBER.fullmatch(text := unicodedata.normalize("NFKC", text)):
        return None
    number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    return number if math.isfinite(number) else None


def _is_weight(text: str, separator: str) -> bool:
    """Whether it is a weight, and not the end of "Paris, 2024" or "10,000"."""
    if (number := _number(text)) is None:
        return False
    is_small = abs(number) <= _MOST_UNMARKED_WEIGHT and not re.match(r"0\d", text)
    return is_small or separator == "\t"


def _no_weight(phrase: str, weight: object) -> str:
    return f"the weight of {phrase[:60]!r} must be a number, not {weight!r:.40}"
