"""A batch of consecutive records: what every format's reader gives, and the tokenizer's input."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

from lmstore.errors import InputError
from lmstore.text.blocks import Block
from lmstore.text.records.fields import RecordError, as_text

# The records to keep, each as its place in the batch and its score.
Kept = Sequence[tuple[int, float | None]]

_SURROGATE = re.compile("[\ud800-\udfff]")


class BadRecordError(InputError):
    """A fault of one record, which does not keep the others from being read."""


def record_error(name: str, number: int, cause: str) -> BadRecordError:
    """Return the error for the record of this number, counted from 1, in the file `name`."""
    return BadRecordError.at(name, None, cause, record=number)


class DocumentBlock(Block):
    """Documents, each ended by an empty line. `line` is the number of the first one's record."""

    @property
    def holds_documents(self) -> bool:
        return True

    def error(self, offset: int, cause: str) -> InputError:
        """Return an error that names the record at this offset in the text."""
        earlier = self.text[:offset].split(b"\n")[:-1].count(b"")
        return record_error(self.name, self.line + earlier, cause)


@dataclass
class Batch(ABC):
    """Some records of the file `name`. `first` is the number of the first, counted from 1."""

    format: ClassVar[str]
    name: str
    first: int
    faults: dict[int, str] | None = field(default=None, kw_only=True)
    """Where bad records are to be skipped: what is wrong with each that is known, by its place.
    Such a record then reads as an empty one, and raises no error."""

    @abstractmethod
    def texts(self) -> list[str]:
        """Return each record's text."""

    def sample(self, count: int) -> list[Any]:
        """Return what the field holds in the first few records, without the bad ones."""
        values = []
        for place in range(count):
            with suppress(IndexError, RecordError, RecursionError):
                values.append(self._value_at(place))
        return values

    def documents(self) -> list[bytes]:
        """Return each record's sentences in UTF-8, one a line, with an empty line after them."""
        documents = list(map(_document, self.texts()))
        for place in self.faults or ():
            documents[place] = _document("")
        return documents

    def block(self) -> Block:
        """Return all the documents as one block, for a tokenizer."""
        return DocumentBlock(b"".join(self.documents()), self.name, self.first)

    def add_fault(self, place: int, error: RecordError | RecursionError) -> None:
        """Note that the record at `place` is bad, or raise its error if none may be skipped."""
        cause = error.cause if isinstance(error, RecordError) else "it is nested too deeply"
        if self.faults is None:
            raise record_error(self.name, self.first + place, cause) from None
        self.faults.setdefault(place, cause)

    def _value_at(self, place: int) -> Any:
        """What a record's field holds, before it is made text. Lines have no fields."""
        return ""

    def _each(self, read: Callable[[Any], Any], records: Iterable[Any]) -> list[Any]:
        """Apply `read` to each record. A bad one is named in an error, or gives an empty string."""
        results: list[Any] = []
        for record in records:
            try:
                results.append(read(record))
            except (RecordError, RecursionError) as error:
                self.add_fault(len(results), error)
                results.append("")
        return results


@dataclass
class Texts(Batch):
    """Records' texts, apart from their other fields."""

    format = "text"
    values: list[Any]

    def texts(self) -> list[str]:
        """Return the values as text."""
        return self._each(lambda value: as_text(value, "the record"), self.values)

    def _value_at(self, place: int) -> Any:
        return self.values[place]


@dataclass
class RawBatch(Batch):
    """Records of a text file, each as its very bytes. They are parsed only when asked for,
    so that a worker process can do it."""

    records: list[bytes]

    def header(self, score_field: str) -> bytes:
        """Return what comes before the records in a file that has `score_field` too."""
        return b""

    def with_scores(self, score_field: str, kept: Kept) -> bytes:
        """Return the kept records, with their scores in `score_field` if the format has fields."""
        return b"".join([self.records[place] for place, _ in kept])


def _document(text: str) -> bytes:
    if "\r" in text:
        text = text.replace("\r", "\n")
    if "\0" in text:
        text = text.replace("\0", " ")
    # A blank line would end the document early.
    text = "\n".join([*filter(str.strip, text.split("\n")), "\n"])
    try:
        return text.encode()
    except UnicodeEncodeError:
        # JSON can spell half of a surrogate pair, as where a crawler cut an emoji in two.
        return _SURROGATE.sub("\ufffd", text).encode()
