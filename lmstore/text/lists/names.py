"""Find the names or jargon in a list, a table of contacts or a vCard file."""

import quopri
import re
from collections.abc import Iterator

from lmstore.errors import InputError, warn
from lmstore.text.cells.loose import list_rows
from lmstore.tokens.special import spell, unspell

NAME_HEADING = re.compile(
    r"((first|given|middle|additional|last|family|full|display|contact|nick|sur|fore)[ _-]?)?names?"
    r"|(word|term|token|contact)s?|vorname|nachname|pr\xe9nom|nom|nombre|apellidos?|姓名|名前",
    re.IGNORECASE,
)
# Beside a heading of names, these are names too.
_SHORT_HEADING = re.compile(r"first|middle|last|given|family", re.IGNORECASE)
_PHONE = r"\+?\(?\d(?:[ ()./-]{0,2}\d){6,}"
_DETAIL = re.compile(
    r"(?<![^\s,;(])(?:(?:tel|phone|e-?mail|mailto): ?)?"
    rf"(?:<?[^\s,;<>@]+@[\w-]+\.[\w.-]+>?|{_PHONE})(?![^\s,;)])",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"^(#+|//|;+|--)(\s.*)?$|^#\S*\s.*|\s(#|//)\s.*")
_BULLET = re.compile(r"^([-*\u2022]|\d+[.)])\s+")
# A comma inside a number parts nothing.
_SEPARATOR = re.compile(r"[\t;\uff0c\uff1b\u3001]|(?<!\d),|,(?!\d)|(?<=\w)\|(?=\w)")
_QUOTES = '"\u201c\u201d\u201e\xab\xbb'
_BRACKETS = ("''", "\u2018\u2019", "()", "[]")
_OTHER_FORMATS = {
    r'\[?\s*\{\s*"': "JSON records; pass the key that holds names to `lmstore learn --field`",
    r"<(\?xml|!doctype|html)": "XML or HTML; export the contacts as vCard or CSV",
    r"(version: 1\s+)?dn::? ": "LDIF; export the contacts as vCard or CSV",
    r"BEGIN:VCALENDAR": "a calendar; export the contacts as vCard or CSV",
}
_VCARD_LINE = re.compile(r'(?:[\w-]+\.)?([\w-]+)((?:;(?:"[^"]*"|[^:"])*)?):(.*)')
_MOST_TITLE_LINES, _JUDGED_ROWS = 5, 200


def names_in_file(lines: list[str], name: str) -> list[str]:
    """The entries of the file `name`, each one or more words."""
    start = "\n".join(lines[:_JUDGED_ROWS]).lstrip()
    for pattern, advice in _OTHER_FORMATS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise InputError(f"{name} is no list of words, but {advice}")
    if is_vcard(lines):
        return vcard_names(lines, name)
    if (rows := named_columns(lines, ",;\t|")) is not None:
        return list(filter(None, (bare_words(", ".join(row)) for row in rows)))
    lines = [line for line in (_COMMENT.sub("", line.strip()) for line in lines) if line]
    _refuse_a_table(lines, name)
    if len(lines) > 1 and NAME_HEADING.fullmatch(lines[0].strip(_QUOTES + ",;:\t")):
        lines = lines[1:]
    if len(lines) > 2 and all(re.search(r"\D[\s,;]+\d+$", line) for line in lines):
        lines = [re.sub(r"\d+$", "", line) for line in lines]
    return names_in_entries(lines, name)


def names_in_entries(entries: list[str], name: str) -> list[str]:
    """The entries less comments, quotes, commas, and the phone numbers and addresses of names."""
    names, details = [], []
    for entry in map(str.strip, entries):
        # Alone, `#`, `:-)` or an address is the very thing that is wanted.
        if len(entry.split()) == 1 and not any(map(str.isalnum, entry)):
            names.append(entry)
            continue
        entry = _BULLET.sub("", _COMMENT.sub("", entry))
        if words := bare_words(_DETAIL.sub(" ", entry)):
            details += _DETAIL.findall(entry)
        names.append(words or bare_words(entry))
    if details:
        warn(
            f"{name}: {len(details):,} phone numbers or addresses beside names are left out, such "
            f"as '{details[0]}'; to add one, put it on a line of its own"
        )
    return list(filter(None, names))


def is_vcard(lines: list[str]) -> bool:
    return any(line.strip().upper() == "BEGIN:VCARD" for line in lines[:_JUDGED_ROWS])


def bare_words(text: str) -> str:
    """The text less separators and quotes. Other punctuation may be spelling, as in Jr. and C#."""
    text = " ".join(map(_unwrapped, _SEPARATOR.split(text)))
    words = (_unwrapped(word).removesuffix(":") for word in text.split())
    return " ".join(word for word in words if any(map(str.isalnum, word)))


def _unwrapped(text: str) -> str:
    text = text.strip().strip(_QUOTES)
    if text[:1] + text[-1:] in _BRACKETS:
        return text[1:-1]
    # Brackets may be round several words.
    return text.lstrip("(") if ")" not in text else text if "(" in text else text.rstrip(")")


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    """The rows that have any text. A quoted cell may run over several lines."""
    rows = list_rows(map(unspell, lines), separator.encode())
    return [cells for row in rows if any(cells := [spell(cell).strip() for cell in row])]


def named_columns(lines: list[str], separators: str) -> list[list[str]] | None:
    """For each row under a header, its cells in the columns of names. None for other text."""
    for separator in separators:
        sample = _rows(lines[:_JUDGED_ROWS], separator)
        for place, header in enumerate(sample[:_MOST_TITLE_LINES]):
            named = [at for at, cell in enumerate(header) if NAME_HEADING.fullmatch(cell)]
            short = [at for at, cell in enumerate(header) if _SHORT_HEADING.fullmatch(cell)]
            is_header = sum(map(bool, header)) > 1 and (named or len(short) > 1)
            if is_header and not any(sum(map(bool, row)) > 1 for row in sample[:place]):
                body = sample[place + 1 :]
                if 2 * sum(len(row) == len(header) for row in body) > len(body) or (
                    len(header) > 2 and all(len(row) > 1 for row in body)
                ):
                    columns = sorted(named + short)
                    return [
                        [row[at] for at in columns if at < len(row)]
                        for row in _rows(lines, separator)[place + 1 :]
                    ]
    return None


def _refuse_a_table(lines: list[str], name: str) -> None:
    """Two cells may be a surname and a first name. More, or a header, could be anything."""
    for separator in ",;\t|":
        rows = _rows(lines[:_JUDGED_ROWS], separator)
        if len(rows) < 2 or 2 * sum(len(row) == len(rows[0]) > 1 for row in rows[1:]) < len(rows):
            continue
        texts = [sum(bool(bare_words(_DETAIL.sub("", cell))) for cell in row) for row in rows]
        has_details = [any(map(_DETAIL.fullmatch, row)) for row in rows]
        has_header = texts[0] == len(rows[0]) and all(has_details[1:]) and not has_details[0]
        if has_header or 2 * sum(count > 2 for count in texts) > len(rows):
            raise InputError(
                f"{name} is a table, and no heading shows which columns hold names; write "
                "'name' above each of those in a first row, or list one name a line"
            )


def vcard_names(lines: list[str], name: str) -> list[str]:
    """Each card's formatted name, or else its name's parts; and its nicknames."""
    names: list[str] = []
    card: dict[str, str] = {}
    for line in [*_unfolded(lines), "END:VCARD"]:
        if not (found := _VCARD_LINE.match(line.strip())):
            continue
        key = found[1].upper()
        if key in ("FN", "N", "NICKNAME"):
            card[key] = f"{card.get(key, '')} {_vcard_text(found[3], found[2], name)}"
        elif key in ("BEGIN", "END"):
            # The parts are the family, given and middle names, and then titles.
            family, *others = re.split(r"(?<!\\);", card.get("N", ""))[:3]
            # A card with no name is often labelled with its address or number.
            full = _DETAIL.sub("", card.get("FN", "")).strip() or " ".join([*others, family])
            for text in (full, card.get("NICKNAME", "")):
                plain = re.sub(r"\\(.)", lambda escape: escape[1].strip("nN") or " ", text)
                names.append(bare_words(plain))
            card = {}
    return list(filter(None, names))


def _unfolded(lines: list[str]) -> Iterator[str]:
    """A line goes on after a space or a tab, and in quoted-printable after a final `=`."""
    parts = [""]
    for line in lines:
        if parts[-1].endswith("=") and "QUOTED-PRINTABLE" in parts[0].upper():
            parts[-1:] = parts[-1][:-1], line
        elif line.startswith((" ", "\t")):
            parts.append(line[1:])
        else:
            yield "".join(parts)
            parts = [line]
    yield "".join(parts)


def _vcard_text(value: str, parameters: str, name: str) -> str:
    if "QUOTED-PRINTABLE" not in parameters.upper():
        return value
    given = re.search(r"CHARSET=([\w-]+)", parameters, re.IGNORECASE)
    charset = given[1] if given else "UTF-8"
    try:
        return quopri.decodestring(unspell(value)).decode(charset)
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: cannot read the name '{value}' as {charset}; export the contacts as UTF-8"
        ) from None
