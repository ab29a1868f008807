"""Records that a Python caller passes as mappings, such as the rows of a dataset."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lmstore.errors import InputError
from lmstore.text.records.batch import Kept, Texts
from lmstore.text.records.fields import RecordError, text_in, value_in
from lmstore.text.records.token_lists import ListWatch

NAME = "the records"
# Other fields may be large, so a batch of short texts is cut off early.
_RECORD_BYTES = 256


@dataclass
class MappingBatch(Texts):
    """Copies of the caller's records, beside their texts."""

    records: list[dict[Any, Any]]
    field: str

    def with_scores(self, score_field: str, kept: Kept) -> list[dict[Any, Any]]:
        """Return the kept records, with their scores in `score_field`."""
        return [self.records[place] | {score_field: score} for place, score in kept]

    def _value_at(self, place: int) -> Any:
        return value_in(self.records[place], self.field)


def is_record(item: Any) -> bool:
    """Return whether `item` has named fields: a mapping, or a named tuple."""
    return isinstance(item, Mapping) or hasattr(item, "_asdict")


def mapping_batches(
    records: Iterable[Any], field: str, batch_bytes: int, skip_bad: bool = False
) -> Iterator[MappingBatch]:
    """Yield `records`, whose text is in `field`, about `batch_bytes` at a time.

    With `skip_bad`, a bad record is noted in its batch's `faults`, and raises no error.
    """
    return ListWatch().watched(_batches(records, field, batch_bytes, skip_bad), field)


def _batches(
    records: Iterable[Any], field: str, batch_bytes: int, skip_bad: bool
) -> Iterator[MappingBatch]:
    if is_record(records) or hasattr(records, "columns") or not isinstance(records, Iterable):
        raise InputError(
            f"expected an iterable of records, not a {type(records).__name__}; "
            'pass its rows, such as data.to_dict("records")'
        )

    def starting_at(number: int) -> MappingBatch:
        return MappingBatch(NAME, number, [], [], field, faults={} if skip_bad else None)

    batch, size = starting_at(1), 0
    for number, given in enumerate(records, 1):
        record = given._asdict() if hasattr(given, "_asdict") else given
        try:
            text = text_in(record, field)
        except (RecordError, RecursionError) as error:
            batch.add_fault(len(batch.values), error)
            record, text = {}, ""
        batch.values.append(text)
        # The caller may fill the same mapping again for the next record.
        batch.records.append(dict(record))
        size += len(text) + _RECORD_BYTES
        if size >= batch_bytes:
            yield batch
            batch, size = starting_at(number + 1), 0
    yield batch
