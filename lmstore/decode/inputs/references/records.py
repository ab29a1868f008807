"""References whose fields have names: a JSON manifest, or a table with a header."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from lmstore.decode.inputs.references.lines import MEDIA_SUFFIX, REFERENCE_SEPARATORS, Reading
from lmstore.decode.inputs.table import named_columns, plain_name, split_cells
from lmstore.errors import InputError

# An earlier name wins. A file may also have a recogniser's own output, which these come before.
_RIGHT_TEXT = (
    "reference ref groundtruth truth gold text transcript transcription sentence normalizedtext "
    "wrd target tgttext txt words"
)
_MORE_IDS = "audiofilepath audiopath filepath wavfilename wavpath wav recordingid audioid fileid"
_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:|\s*\[\s*"')


class Records(NamedTuple):
    """The right texts, and the other fields, of which any may hold the ids."""

    texts: list[str]
    others: dict[str, list[str]]
    is_json: bool

    @property
    def ids(self) -> list[str]:
        """The field whose name says that it identifies an utterance; empty if there is none."""
        names = list(self.others)
        place = named_columns(names).get("id", _first_named(names, _MORE_IDS))
        return [] if place is None else self.others[names[place]]

    @property
    def is_manifest(self) -> bool:
        """Whether it lists a data set, whose ids need not be the decoded utterances'."""
        return self.is_json or all(map(MEDIA_SUFFIX.search, self.ids))

    def readings(self) -> list[Reading]:
        """The texts with each field as their ids, the likeliest first."""
        columns = filter(None, [self.ids, *self.others.values()])
        return [Reading(list(zip(ids, self.texts, strict=True)), True, True) for ids in columns]


def text_column(names: Sequence[str]) -> int | None:
    """Return the place of the name that stands for the right text, if there is one."""
    place = _first_named(names, _RIGHT_TEXT)
    return named_columns(names).get("text") if place is None else place


def _first_named(names: Sequence[str], choices: str) -> int | None:
    plain = list(map(plain_name, names))
    return next((plain.index(choice) for choice in choices.split() if choice in plain), None)


def table_records(lines: list[str]) -> Records | None:
    """Return a table's records, if its first line is a header that names the text."""
    # R's write.table puts a space between quoted cells.
    from_r = bool(lines) and all(line.rstrip().endswith('"') for line in lines)
    for separator in (*REFERENCE_SEPARATORS, *" " * from_r) if lines else ():
        names = split_cells(lines[0], separator)
        if len(names) < 2 or (place := text_column(names)) is None:
            continue
        joined = list(_whole_rows(lines[1:], separator))
        rows = [split_cells(line, separator) for line in joined]
        if any(len(row) > len(names) for row in rows):
            continue
        columns = [[row[at] if at < len(row) else "" for row in rows] for at in range(len(names))]
        others = {name: columns[at] for at, name in enumerate(names) if at != place}
        records = Records(columns[place], others, is_json=False)
        # A sentence such as "well, text" is no header.
        if records.ids or (rows and all(separator in line for line in joined)):
            return records
    return None


def _whole_rows(lines: list[str], separator: str) -> Iterator[str]:
    """Join the lines of each quoted cell that has line ends in it. A stray quote joins nothing."""
    mark = re.escape(separator)
    opens = re.compile(f'(^|{mark})"([^"]|"")*$')
    closes = re.compile(f'([^"]|"")*"({mark}|$)')
    start = 0
    while start < len(lines):
        end = start
        if lines[start].count('"') % 2 and opens.search(lines[start]):
            quoted = (at for at in range(start + 1, len(lines)) if lines[at].count('"') % 2)
            last = next(quoted, None)
            end = last if last and closes.match(lines[last]) else start
        yield " ".join(lines[start : end + 1])
        start = end + 1


def json_records(lines: list[str], name: str) -> Records | None:
    """Return the records of the file `name`, if its `lines` are JSON Lines or JSON."""
    text = "\n".join(lines)
    if not _JSON_START.match(text):
        return None
    values: Any = None
    with suppress(ValueError, RecursionError):
        values = json.loads(text)
    if values is None:
        values = [_parsed(line, name, n) for n, line in enumerate(lines, 1) if line.strip()]
    elif isinstance(values, dict) and text_column(list(values)) is None:
        values = [_as_record(value) | {"id": key} for key, value in values.items()]
    records = [_as_record(value) for value in (values if isinstance(values, list) else [values])]
    names = list(records[0])
    if (place := text_column(names)) is None:
        raise InputError(
            f"{name}: no field is named as the text, among {', '.join(names[:12])}; "
            "call that field 'text'"
        )
    field = names.pop(place)
    texts = [_text_of(record.get(field), name, n, field) for n, record in enumerate(records, 1)]
    others = {key: [_id_of(record.get(key)) for record in records] for key in names}
    return Records(texts, others, is_json=True)


def _parsed(line: str, name: str, number: int) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        raise InputError.at(name, number, "this is not JSON; give a whole record a line") from None


def _as_record(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {"text": value}


def _text_of(value: Any, name: str, number: int, field: str) -> str:
    if isinstance(value, list) and all(isinstance(word, str) for word in value):
        return " ".join(value)
    if not isinstance(value, str):
        raise InputError(f"{name}, record {number}: give it a string in the field {field!r}")
    # As in a file of text, a stray NUL is a space.
    return value.replace("\0", " ")


def _id_of(value: Any) -> str:
    """Hugging Face's data sets put a file's name inside the field of its audio."""
    return str(value.get("path", "") if isinstance(value, dict) else value)
