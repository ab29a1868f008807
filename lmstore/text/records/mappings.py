"""Records that a Python caller passes as mappings, such as the rows of a dataset."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lmstore.errors import InputError
from lmstore.text.records.batch import Kept, Texts, record_error
from lmstore.text.records.fields import RecordError, text_in

NAME = "the records"
# Other fields may be large, so a batch of short texts is cut off early.
_RECORD_BYTES = 256


@dataclass
class MappingBatch(Texts):
    """Copies of the caller's records, beside their texts."""

    records: list[dict[Any, Any]]

    def with_scores(self, score_field: str, kept: Kept) -> list[dict[Any, Any]]:
        """Return the kept records, with their scores in `score_field`."""
        return [self.records[place] | {score_field: score} for place, score in kept]


def is_record(item: Any) -> bool:
    """Return whether `item` has named fields: a mapping, or a named tuple."""
    return isinstance(item, Mapping) or hasattr(item, "_asdict")


def mapping_batches(records: Iterable[Any], field: str, batch_bytes: int) -> Iterator[MappingBatch]:
    """Yield `records`, whose text is in `field`, about `batch_bytes` at a time."""
    if is_record(records) or hasattr(records, "columns") or not isinstance(records, Iterable):
        raise InputError(
            f"expected an iterable of records, not a {type(records).__name__}; "
            'pass its rows, such as data.to_dict("records")'
        )
    batch, size = MappingBatch(NAME, 1, [], []), 0
    for number, given in enumerate(records, 1):
        record = given._asdict() if hasattr(given, "_asdict") else given
        try:
            text = text_in(record, field)
        except RecordError as error:
            raise record_error(NAME, number, str(error)) from None
        batch.values.append(text)
        # The caller may fill the same mapping again for the next record.
        batch.records.append(dict(record))
        size += len(text) + _RECORD_BYTES
        if size >= batch_bytes:
            yield batch
            batch, size = MappingBatch(NAME, number + 1, [], []), 0
    yield batch
