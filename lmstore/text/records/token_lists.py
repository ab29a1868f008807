"""Warn where a field holds lists of tokens, or printed lists, that would be misread."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from lmstore.errors import warn
from lmstore.messages import Option
from lmstore.text.records.batch import Batch
from lmstore.text.records.fields import AS_LINES, AS_WORDS, is_list, split_field
from lmstore.text.records.printed_lists import printed_list

B = TypeVar("B", bound=Batch)

_SAMPLE_RECORDS, _SAMPLE_ITEMS = 20, 200
# Tokens are no longer than this on average. It tells them from sentences that have no spaces.
_MOST_LETTERS = 12
# A Chinese or Japanese character says as much as a few letters.
_LETTERS_IN_A_WIDE_CHARACTER = 3


class ListWatch:
    """Looks at the first records of each file, and warns once for them all."""

    def __init__(self) -> None:
        self._has_warned = False

    def watched(self, batches: Iterable[B], field: str) -> Iterator[B]:
        """Pass on the batches of one file, whose text is in `field`."""
        is_settled = self._has_warned or split_field(field)[1] is not None
        for batch in batches:
            if not is_settled:
                values = [value for value in batch.sample(_SAMPLE_RECORDS) if _is_telling(value)]
                is_settled = bool(values)
                if advice := _advice(values, field):
                    self._has_warned = True
                    warn(f"{batch.name}: the field {field!r} holds " + advice)
            yield batch


def are_token_lists(values: Iterable[Any]) -> bool:
    """Return whether the lists among `values` hold words, and not sentences."""
    lists = [strings for value in values for strings in _innermost(value)]
    items = [item.strip() for strings in lists for item in strings]
    if all(len(strings) < 2 for strings in lists):
        return False
    spaced = sum(len(item.split()) > 1 for item in items)
    return 10 * spaced <= len(items) and sum(map(_letters, items)) <= _MOST_LETTERS * len(items)


def _advice(values: list[Any], field: str) -> str | None:
    printed = [found for value in values if type(value) is str and (found := printed_list(value))]
    if 2 * len(printed) > len(values):
        form = AS_WORDS if are_token_lists(printed) else AS_LINES
        return (
            "printed lists, whose brackets and quotes are read as text; "
            f"to read their items as {form}, pass " + Option("field", f"{field}:{form}")
        )
    if are_token_lists(values):
        return (
            "lists of tokens, and each token is read as a sentence of one word; "
            "to read each list as a sentence, pass " + Option("field", f"{field}:{AS_WORDS}")
        )
    return None


def _is_telling(value: Any) -> bool:
    return len(value) > 0 if is_list(value) else isinstance(value, str) and value not in ("", "[]")


def _innermost(value: Any) -> Iterator[list[str]]:
    """The first strings of the first lists in `value`, however deep they lie."""
    waiting = [value]
    for _ in range(_SAMPLE_ITEMS):
        if waiting and is_list(current := waiting.pop()):
            items = list(current[:_SAMPLE_ITEMS])
            yield [item for item in items if isinstance(item, str)]
            waiting += filter(is_list, items)


def _letters(item: str) -> int:
    start = item[: 10 * _MOST_LETTERS]
    wide = 0 if start.isascii() else list(map(unicodedata.east_asian_width, start)).count("W")
    return len(start) + (_LETTERS_IN_A_WIDE_CHARACTER - 1) * wide
