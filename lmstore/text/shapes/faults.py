"""Recognise input that is not plain sentences, such as JSON or a table, from a sample of lines.

Each function gives the cause and a way out, in words for a warning, or None if it sees nothing.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from lmstore.messages import Option
from lmstore.text.shapes.tagged import conll, joined_tags
from lmstore.tokens.rules import TextRules

_KEEP_TEXT = "keep only the sentences, one a line"

_JSON_RECORD = re.compile(r"""^[\[,\s]*\{\s*(["'])[^"']*\1\s*:""")
_JSON_TEXT_FIELD = re.compile(r'"([A-Za-z_]\w*)"\s*:\s*"((?:[^"\\]|\\.)*)')
_JSON_KEY_OR_BRACKET = re.compile(r'"((?:[^"\\]|\\.)*)"\s*:|"(?:[^"\\]|\\.)*"|([][{}])')
_FIRST_ID = re.compile(r"[\w./\\:#@+|-]*\d[\w./\\:#@+|-]*|__label__\S+")
_ORDINARY_NUMBER = re.compile(r"(0|[1-9]\d{0,3})(st|nd|rd|th|s|[:/.]\d\d?)?")
# A year in brackets cites a work.
_LAST_ID = re.compile(r" \((?!(1[5-9]|20)\d\d\))[^\s()]*\d[^\s()]*\)$")
_COUNT = re.compile(r"(.*\S)[ \t]\d+")
COLUMN_NAMES = re.compile(r"text|sentence|transcript|transcription|content|utterance", re.I)
_QUOTED_CELL = re.compile(r'(?<![^,;|])"(?:[^"]|"")*"(?![^,;|])')
_THOUSANDS = re.compile(r"(?<= )(\W?\d+)(,\d+)+|^(\W?\d{1,3})(,\d{3})+(?= )")
# As in: "No," she said.
_BEFORE_CLOSING_QUOTE = re.compile(
    r"""[,;]["'_*)\u00b4\u00ab\u00bb\u2018-\u201d]+(?=[\s\u2014-]|$)"""
)
_GLUED_MARK = re.compile(r"\S</?s>|</?s>\S")
# A short word's dot may be an abbreviation's, which tokenised text has too.
_STUCK_MARK = re.compile(
    r"(?<!\S)(?:[^\s\d,;:!?.]*[^\s\d\x21-\x40](?:[,;!?\u060c\u061f\u0964]|\.[\"\u201d])|[^\s\d.]{5,}\.)(?![^\s\"'\u2019\u201d])"
)
_CAPITAL_MARK = re.compile(r"^<S>|</S>$")

# A pattern, the share of lines that must hold it, and what such a file is.
_FORMATS = [
    (re.compile(r'^"[^"]*"\s*:\s*["\[{\d]'), 0.25, "JSON"),
    (re.compile(r'^"(?:[^"\\]|\\.)*",$|^\[\s*"[^"]*"\s*[,\]]'), 0.5, "JSON"),
    (re.compile(r"""^\['[^']*'[,\]]|^b(['"]).*\1$"""), 0.5, "printed Python values"),
    (re.compile(r"^[\d:.,]+ --> [\d:.,]+"), 0.15, "subtitles with times"),
    (re.compile(r"""</(?![sS]>)[A-Za-z][\w:]*>|<[?\w:]+ [\w:-]+=["']"""), 0.3, "XML or HTML"),
    (re.compile(r"^-\d+\.\d+(e-\d+)?\t\S.*\t-?\d+(\.\d+)?$"), 0.3, "an ARPA model"),
]

# Python splits at all of these but the zero-width space. Our tokenizer splits at none.
_OTHER_SPACES = re.compile("[\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u3000]")
NO_BREAK_SPACE = "\xa0"
# Numbers and French punctuation have no-break spaces by right.
TYPESET_SPACE = re.compile(
    r"(?<=[\d\u00ab\u00a7\u2116])[\xa0\u202f]|[\xa0\u202f](?=[\d!?:;%\u00bb\u2013\u2014])"
)
# Fewer lines than this may all start or end with a number by chance.
_FEW_LINES = 20
# Scripts that are written without spaces, each with a length that its words seldom reach.
_UNSPACED_SCRIPTS = [
    (re.compile("[\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]"), 8),
    (re.compile("[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff]"), 20),
]


def faults(
    lines: list[str], first_line: str, has_blank_lines: bool, rules: TextRules
) -> Iterator[tuple[str, str]]:
    """The kind and the message of each fault in some stripped lines, none of them empty."""
    structure = (
        _json_lines(lines)
        or _other_format(lines)
        or conll(lines, has_blank_lines)
        or _counts(lines)
        or _table(lines, first_line)
        or _ids(lines)
        or joined_tags(lines)
    )
    found = {"structure": structure, "marks": _marks(lines, rules)}
    if rules.kind.is_word and not rules.prose:
        found["prose"] = None if structure else _raw_prose(lines)
        found["spaces"] = _other_spaces(lines, rules)
        if not found["spaces"]:
            one_word = None if structure else _one_word(lines, has_blank_lines)
            found["unspaced"] = _unspaced_script(lines) or one_word
    return ((kind, message) for kind, message in found.items() if message)


def _share(pattern: re.Pattern[str], lines: list[str]) -> float:
    return sum(map(bool, map(pattern.search, lines))) / len(lines)


def _json_lines(lines: list[str]) -> str | None:
    if _share(_JSON_RECORD, lines) < 0.2:
        return None
    text_by_key = Counter[str]()
    for line in lines:
        for key, value in _JSON_TEXT_FIELD.findall(line) if line.startswith("{") else ():
            text_by_key[key] += len(value) + 10 * value.count(" ")
    advice = _KEEP_TEXT
    if text_by_key and not any(line.endswith("},") for line in lines):
        advice = _pass_field(_path_to(text_by_key.most_common(1)[0][0], lines))
    return "this looks like JSON Lines or JSON, whose braces and keys are read as words; " + advice


def _path_to(key: str, lines: list[str]) -> str:
    """The key, after those of the objects around it. A sample's lines may be cut short."""
    line = next(line for line in lines if f'"{key}"' in line)
    around, latest = list[str](), ""
    for name, bracket in _JSON_KEY_OR_BRACKET.findall(line):
        if name == key:
            break
        if bracket in ("{", "["):
            around.append(latest)
        elif bracket:
            around = around[:-1]
        latest = name
    return ".".join([*filter(None, around), key])


def _other_format(lines: list[str]) -> str | None:
    for pattern, least, name in _FORMATS:
        if _share(pattern, lines) >= least:
            return f"this looks like {name}, and all of it is read as words; {_KEEP_TEXT}"
    return None


def _counts(lines: list[str]) -> str | None:
    """Check whether the lines are n-gram counts.

    N-grams are all of one length or start at one word, which sentences seldom do.
    """
    entries = [match for line in lines if line[-1].isdigit() and (match := _COUNT.fullmatch(line))]
    lengths = {len(match[1].split()) for match in entries}
    after_tabs = sum(match.string.startswith(match[1] + "\t") for match in entries)
    if any("\t" in match[1] for match in entries):
        return None
    if 2 * after_tabs < len(lines):
        if len(entries) < max(0.75 * len(lines), 2) or (len(lengths) > 1 and 1 not in lengths):
            return None
        # Commands such as "channel 5" repeat their words, and an n-gram is listed once.
        ngrams = {match[1] for match in entries}
        if 2 * len(ngrams) <= len(entries):
            return None
        is_nested = any(ngram.rpartition(" ")[0] in ngrams for ngram in ngrams)
        if len(lengths) > 1 and len(lines) < _FEW_LINES and not is_nested:
            return None
        # In a text of numbered tokens, the other words are numbers too.
        if 2 * sum(match[1].split()[-1].isdigit() for match in entries) > len(entries):
            return None
    return (
        "lines end in a column of numbers, which are read as words; "
        "remove it, or to train on n-gram counts, use " + Option("counts")
    )


def _table(lines: list[str], first_line: str) -> str | None:
    read_as_words = "and every column is read as words"
    named = [name for name in re.split(r'[\t,;|"]', first_line) if COLUMN_NAMES.fullmatch(name)]
    by_name = _pass_field(named[0]) if named else None
    rows = [cells for line in lines if len(cells := line.split("\t")) > 1]
    if len(rows) >= max(0.6 * len(lines), 2):
        width, agreeing = Counter(map(len, rows)).most_common(1)[0]
        rows = [cells for cells in rows if len(cells) == width]
        if agreeing >= 0.8 * len(lines) or _names_columns(first_line, "\t"):
            column = max(range(width), key=lambda at: sum(_wordiness(row[at]) for row in rows))
            advice = by_name or _pass_field(str(column + 1))
            return f"this looks like a tab-separated table (TSV), {read_as_words}; " + advice
    for separator in "\t,;|":
        is_common = 2 * sum(separator in line for line in lines) > len(lines)
        if (is_common and _names_columns(first_line, separator)) or _has_columns(lines, separator):
            kind = "TSV" if separator == "\t" else f"CSV, parted by '{separator}'"
            advice = "give " + Option("field") + " the name or the number of the column of text"
            return f"this looks like a table ({kind}), {read_as_words}; " + (by_name or advice)
    if by_name and COLUMN_NAMES.fullmatch(first_line.strip('"')) and " " in lines[-1]:
        return "the first line looks like a CSV header, which is read as a word; " + by_name
    return None


def _pass_field(field: str) -> str:
    return "to read only the text, pass " + Option("field", field)


def looks_like_a_table(lines: list[str]) -> bool:
    """Return whether a file's first lines, stripped and not empty, look like CSV or TSV."""
    return _table(lines, lines[0]) is not None


def _wordiness(cell: str) -> int:
    return 100 * cell.count(" ") + sum(not char.isascii() for char in cell) + cell.isalpha()


def _names_columns(line: str, separator: str) -> bool:
    """Whether the line is a header row that names a column of text."""
    names = [name.strip(' "') for name in line.split(separator)]
    return (
        len(names) > 1
        and any(map(COLUMN_NAMES.fullmatch, names))
        and all(name.count(" ") < 2 for name in names)
    )


def _has_columns(lines: list[str], separator: str) -> bool:
    """Whether `separator` parts the lines into columns.

    In prose a space follows each comma, and their number varies from line to line.
    """
    if sum(separator in line for line in lines) < max(0.75 * len(lines), 3):
        return False
    bare = [_THOUSANDS.sub(r"\1\3", _QUOTED_CELL.sub("cell", line)) for line in lines]
    bare = [_BEFORE_CLOSING_QUOTE.sub("", line) for line in bare]
    mark = re.escape(separator)
    number_at_edge = re.compile(rf"^[\w./-]*\d[\w./-]*{mark}|\S{mark}-?[\d.]+$")
    if _share(number_at_edge, bare) >= 0.75:
        return True
    widths = Counter(len(re.findall(rf"\S{mark}(?=\S)", line)) for line in bare)
    width, agreeing = widths.most_common(1)[0]
    return width > 0 and agreeing >= 0.75 * len(lines)


def _ids(lines: list[str]) -> str | None:
    if _share(_LAST_ID, lines) >= 0.8 and len(lines) > 1:
        return (
            "lines end in an utterance id in brackets, which is read as a word; "
            "remove the ids, as `sed 's/([^()]*)[[:space:]]*$//'` does"
        )
    if (example := first_id(lines)) is None or _start_with_quantities(lines):
        return None
    return (
        "lines start with an utterance id (as in Kaldi's text), a number or a label, such as "
        f"'{example[:40]}', which is read as a word; " + _pass_field("2-")
    )


def _start_with_quantities(lines: list[str]) -> bool:
    """Whether a few lines start as "2 tickets" does, with neither line numbers nor labels."""
    starts = [word for line in lines if _FIRST_ID.fullmatch(word := line.split()[0])]
    if len(lines) >= _FEW_LINES or not all(map(_ORDINARY_NUMBER.fullmatch, starts)):
        return False
    if not all(map(str.isdigit, starts)):
        return True
    return "0" not in starts and any(int(b) != int(a) + 1 for a, b in pairwise(starts))


def first_id(lines: list[str]) -> str | None:
    """If the lines start with ids or labels, as in Kaldi's text, return the first of those."""
    rows = [row for line in lines if len(row := line.split(None, 2)) > 1]
    starts = [row for row in rows if _FIRST_ID.fullmatch(row[0])]
    if len(starts) < max(0.8 * len(rows), 0.5 * len(lines), 2):
        return None
    # In a text of numbered tokens, the later words look just like the first.
    later = [word for row in starts for word in " ".join(row[1:]).split()[:12]]
    if sum(map(bool, map(_FIRST_ID.fullmatch, later))) > 0.6 * len(later):
        return None
    distinct = len({row[0] for row in starts}) >= 0.9 * len(starts)
    if not distinct and not all(row[0].isdigit() or "__label__" in row[0] for row in starts):
        return None
    return starts[0][0]


def _marks(lines: list[str], rules: TextRules) -> str | None:
    if ">" not in "".join(lines):
        return None
    if _share(_GLUED_MARK, lines) >= 0.05:
        return (
            "<s> or </s> is glued to a word, and is read as part of it; "
            "put spaces around the marks, or remove them"
        )
    if not rules.lowercase and _share(_CAPITAL_MARK, lines) >= 0.5:
        return "<S> and </S> in capitals are read as words; write <s> and </s>, or remove them"
    return None


def _raw_prose(lines: list[str]) -> str | None:
    text = " ".join(lines)
    # Text that is split into subword pieces has a space's mark before some commas.
    stuck = [word for word in _STUCK_MARK.findall(text) if word[0] not in "\u2581\u0120"]
    if len(stuck) < max(_FEW_LINES, text.count(" ") / 40):
        return None
    return (
        f"this looks like raw prose, whose punctuation stays stuck to words, as in {stuck[0]!r}; "
        "train with " + Option("prose", True) + ", or for a recogniser with " + Option("labels")
    )


def _other_spaces(lines: list[str], rules: TextRules) -> str | None:
    text = " ".join(lines)
    if text.isascii():
        return None
    found = Counter(_OTHER_SPACES.findall(TYPESET_SPACE.sub("", text)))
    for space, count in found.most_common():
        splits = rules.normalize and unicodedata.normalize(rules.normalize, space) == " "
        # A rare one is a blemish, and not how the text parts its words.
        if not splits and (space == NO_BREAK_SPACE or 200 * count > text.count(" ")):
            return unsplit_space(space)
    return None


def joins_words(text: bytes) -> bool:
    """Return whether the text has a no-break space, other than those of typesetting."""
    if NO_BREAK_SPACE.encode() not in text:
        return False
    return NO_BREAK_SPACE in TYPESET_SPACE.sub("", text.decode(errors="ignore"))


def unsplit_space(space: str) -> str:
    """The message for a Unicode space or line end that joins the words around it."""
    name = unicodedata.name(space, "next line").lower().replace("ideographic", "full-width")
    advice = "replace them with ASCII spaces or line ends"
    if unicodedata.normalize("NFKC", space) == " ":
        advice = "replace them, or train with " + Option("normalize", "NFKC")
    return f"{name}s (U+{ord(space):04X}) do not split words; " + advice


def _unspaced_script(lines: list[str]) -> str | None:
    text = "".join(lines)
    if text.isascii():
        return None
    for script, too_long in _UNSPACED_SCRIPTS:
        if len(script.findall(text)) < 0.3 * len(text):
            continue
        words = [(word, word == line) for line in lines for word in line.split()]
        in_runs = sum(
            len(word)
            for word, whole_line in words
            if len(word) >= (too_long / 2 if whole_line else too_long) and script.search(word)
        )
        if in_runs > 0.5 * sum(len(word) for word, _ in words if script.search(word)):
            return (
                "the text has no spaces between words, so a whole phrase is read as one word; "
                "split it into words, or train with "
                + Option("tokens", "char")
                + " or "
                + Option("prose", True)
            )
    return None


def _one_word(lines: list[str], has_blank_lines: bool) -> str | None:
    """A few short lines, even if repeated, may well be commands such as yes and no."""
    if len(lines) < 2 or sum(" " in line or "\t" in line for line in lines) > 0.05 * len(lines):
        return None
    has_sentences = has_blank_lines or "." in lines
    if len(lines if has_sentences else set(lines)) < 50 and median(map(len, lines)) < 10:
        return None
    return (
        "each line is read as a sentence of one word; put a sentence on each line, "
        "with spaces between words, or train with " + Option("tokens", "char")
    )
