"""Look at samples of a text as it is read, and warn where it is not plain sentences."""

from collections.abc import Iterator

from lmstore.errors import warn
from lmstore.text.decoding import Block
from lmstore.text.rules import TextRules
from lmstore.text.shapes import faults

_SAMPLE_LINES, _LINE_BYTES = 200, 2000
# A pipe may deliver a line at a time, so a sample gathers blocks up to this size.
_SAMPLE_BYTES = 1 << 16
# These gaps keep the cost out of sight, in one large file and in many small ones.
_BYTES_BETWEEN_SAMPLES = 1 << 24
_FILES_SAMPLED_FULLY, _LATER_SAMPLE_LINES = 8, 8


class Inspector:
    """Warns of each kind of fault once for a text, however often that is read."""

    def __init__(self) -> None:
        self._warned: set[str] = set()
        self._inspected: set[tuple[int, TextRules]] = set()

    def warn_once(self, kind: str, name: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(f"{name}: {message}")

    def watch(self, file_number: int, blocks: Iterator[Block], rules: TextRules) -> Iterator[Block]:
        """Pass on the blocks of one file."""
        if (file_number, rules) in self._inspected:
            yield from blocks
            return
        self._inspected.add((file_number, rules))
        sample, skip, name, at_start = b"", 0, "", True
        for block in blocks:
            name = block.name
            if skip > 0:
                skip -= len(block.text)
            elif len(sample := sample + block.text) >= _SAMPLE_BYTES:
                self._inspect(sample, name, at_start, rules, _SAMPLE_LINES)
                sample, skip, at_start = b"", _BYTES_BETWEEN_SAMPLES, False
            yield block
        # A glance at a few lines clears nearly all of many small files.
        glance = file_number >= _FILES_SAMPLED_FULLY
        if at_start and (not glance or self._faults(sample, True, rules, _LATER_SAMPLE_LINES)):
            self._inspect(sample, name, at_start, rules, _SAMPLE_LINES)

    def _inspect(self, text: bytes, name: str, at_start: bool, rules: TextRules, most: int) -> None:
        for kind, message in self._faults(text, at_start, rules, most).items():
            self.warn_once(kind, name, message)

    def _faults(self, text: bytes, at_start: bool, rules: TextRules, most: int) -> dict[str, str]:
        """The new faults in up to `most` lines, spread evenly over the text."""
        lines = text.split(b"\n")
        # A block may start and end inside a line.
        whole = lines[0 if at_start else 1 : -1] or lines[: int(at_start)]
        filled = list(filter(None, map(bytes.strip, whole)))
        # An odd step does not fall in with a pattern of two or four lines.
        chosen = filled[:: len(filled) // most | 1]
        sample = [line[:_LINE_BYTES].decode("utf-8", "ignore") for line in chosen]
        if not sample:
            return {}
        found = faults(sample, sample[0] if at_start else "", rules)
        return {kind: message for kind, message in found if kind not in self._warned}
