"""Count the records that a filter skips, or name the option that would let it skip them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from lmstore.errors import InputError, warn
from lmstore.messages import Option
from lmstore.text.records.batch import BadRecordError, record_error


@contextmanager
def offering_to_skip() -> Iterator[None]:
    """Inside the block, the error for a bad record names the option that skips such records."""
    try:
        yield
    except BadRecordError as error:
        raise InputError(
            error.message + "; to leave out such records, pass " + Option("skip_bad_records", True)
        ) from None


class SkippedRecords:
    """How many bad records were skipped, and what was wrong with the first."""

    def __init__(self) -> None:
        self.count, self._first = 0, ""

    def add(self, name: str, first: int, faults: Mapping[int, str]) -> None:
        """Count the `faults` of a batch of the file `name`, which starts at record `first`."""
        if faults and not self.count:
            place = min(faults)
            self._first = record_error(name, first + place, faults[place]).message
        self.count += len(faults)

    def report(self, any_had_text: bool) -> None:
        """Warn of what was skipped. If that is all the text, an option is likelier at fault."""
        if not self.count:
            return
        skipped = f"{self.count:,} bad record{'s' * (self.count > 1)}"
        if not any_had_text:
            raise InputError(f"found {skipped}, and no good one with text; first, " + self._first)
        warn(f"skipped {skipped}; first, " + self._first)
