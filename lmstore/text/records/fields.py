"""Find the text of a record by the name of its field."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from lmstore.errors import OptionError
from lmstore.messages import Option
from lmstore.text.records.printed_lists import printed_list

# What may follow a colon in a field's name, to say what the items of its lists are.
AS_WORDS, AS_LINES = "words", "lines"
_LISTED_NAMES = 12


class RecordError(ValueError):
    """What is wrong with a record. The batch that holds it adds the file and the number."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


def checked_field(field: str | int | None) -> str | None:
    """Return what a caller gave as `field` as a string, since a column may go by its number."""
    if field is None:
        return None
    if isinstance(field, bool) or not isinstance(field, str | int) or field == "":
        raise OptionError(
            Option("field") + f" must be a field's name or a column's number, not {field!r}"
        )
    return str(field)


def split_field(field: str) -> tuple[str, str | None]:
    """Return the path to a field, and how its lists are to be read, if `field` says so."""
    path, _, form = field.rpartition(":")
    return (path, form) if path and form in (AS_WORDS, AS_LINES) else (field, None)


def text_in(record: Any, field: str) -> str:
    """Return the text in a record's field. Dots in `field` lead into nested records and lists."""
    if type(record) is dict and type(text := record.get(field)) is str:
        return text
    return text_of(value_in(record, field), field)


def value_in(record: Any, field: str) -> Any:
    """Return what a record's field holds."""
    if not isinstance(record, Mapping):
        raise RecordError(f"expected a record with named fields, not {_kind(record)}")
    return _look_up(record, split_field(field)[0])


def text_of(value: Any, field: str) -> str:
    """Return what `field` holds as text, with its lists read in the way that it says."""
    path, form = split_field(field)
    if form and isinstance(value, str) and (listed := printed_list(value)) is not None:
        value = listed
    return (_as_sentences if form == AS_WORDS else as_text)(value, f"the field {path!r}")


def is_list(value: Any) -> bool:
    """Return whether `value` is a list, a tuple or an array."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) >= 1


def as_text(value: Any, what: str) -> str:
    """Return a value as text: a null is empty, and a list holds lines. `what` is for errors."""
    if isinstance(value, str):
        return value
    # pandas gives NaN for a missing value.
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            raise RecordError(f"{what} holds bytes that are not UTF-8") from None
    if isinstance(value, Mapping):
        raise RecordError(
            f"{what} holds fields of its own ({listing(value)}); add one to "
            + Option("field")
            + ", after a dot"
        )
    if is_list(value):
        return "\n".join(as_text(item, what) for item in value)
    raise RecordError(f"{what} holds {_kind(value)}, not text")


def listing(names: Iterable[Any]) -> str:
    """Return the first few names, quoted, for a message."""
    shown = [repr(str(name)[:40]) for name in names]
    return ", ".join(shown[:_LISTED_NAMES]) + ", ..." * (len(shown) > _LISTED_NAMES) or "none"


def _as_sentences(value: Any, what: str) -> str:
    """As `as_text`, but each innermost list holds the words of one line."""
    if not is_list(value):
        return as_text(value, what)
    if any(not isinstance(item, str) and is_list(item) for item in value):
        return "\n".join(_as_sentences(item, what) for item in value)
    return as_text(value, what).replace("\n", " ").replace("\r", " ")


def _look_up(value: Any, path: str) -> Any:
    if value is None or not path:
        return value
    first, _, rest = path.partition(".")
    if is_list(value):
        if not first.isdecimal():
            return [_look_up(item, path) for item in value]
        return _look_up(value[int(first)], rest) if int(first) < len(value) else None
    if not isinstance(value, Mapping):
        raise RecordError(f"found {_kind(value)} where the field {first!r} should be")
    if path in value:
        return value[path]
    if first not in value:
        raise RecordError(f"no field {first!r}; the fields are {listing(value)}")
    return _look_up(value[first], rest)


def _kind(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return "a number" if isinstance(value, int | float) else f"a {type(value).__name__}"
