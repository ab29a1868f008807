"""Formats with one record a line and no named fields: Kaldi's `text`, and plain text."""

from collections.abc import Callable, Iterable, Iterator

from lmstore.text.blocks import Block, with_plain_line_ends
from lmstore.text.records.batch import RawBatch


def line_batches(
    blocks: Iterable[Block],
    make: Callable[[str, int, list[bytes]], RawBatch],
    keep_blank: bool = False,
) -> Iterator[RawBatch]:
    """Yield a batch of each block's lines, by `make(name, first, lines)`.

    Blank lines are no records, unless `keep_blank` is true.
    """
    first = 1
    for block in blocks:
        lines = block.text.splitlines(keepends=True)
        if not keep_blank:
            lines = [line for line in lines if not line.isspace()]
        yield make(block.name, first, lines)
        first += len(lines)


class KaldiBatch(RawBatch):
    """Lines that hold an utterance's id and then its words."""

    format = "Kaldi text"

    def texts(self) -> list[str]:
        """Return each line without its id."""
        return ["".join(line.decode().split(None, 1)[1:]) for line in self.records]


class PlainBatch(RawBatch):
    """Lines of plain text."""

    format = "plain text"

    def texts(self) -> list[str]:
        """Return the lines."""
        return [line.decode() for line in self.records]

    def block(self) -> Block:
        """Return the lines as they were, since in plain text only an empty one ends a document."""
        return Block(with_plain_line_ends(b"".join(self.records)), self.name, self.first)
