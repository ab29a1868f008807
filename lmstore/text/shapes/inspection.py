"""Look at samples of a text as it is read, and warn where it is not plain sentences."""

import re
from collections.abc import Iterator

from lmstore.errors import warn
from lmstore.text.blocks import Block
from lmstore.text.shapes.faults import faults
from lmstore.tokens.rules import TextRules

_SAMPLE_LINES, _LINE_BYTES = 200, 2000
# A pipe may deliver a line at a time, so a sample gathers blocks up to this size.
_SAMPLE_BYTES = 1 << 16
# To keep the cost out of sight, samples of a large file are far apart. After the first few, a
# glance at some lines decides whether one is worth studying.
_BYTES_BETWEEN_SAMPLES = 1 << 24
_STUDIED_SAMPLES, _GLANCE_LINES, _GLANCE_LINE_BYTES = 3, 5, 200
_BLANK_LINE = re.compile(rb"\n[ \t]*\n")


class Inspector:
    """Warns of each kind of fault once for a text, however often that is read."""

    def __init__(self) -> None:
        self._warned: set[str] = set()
        self._samples = 0
        self._inspected: set[tuple[int, TextRules]] = set()

    def warn_once(self, kind: str, name: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(f"{name}: " + message)

    def watch(
        self, file_number: int, blocks: Iterator[Block], rules: TextRules, is_training: bool
    ) -> Iterator[Block]:
        """Pass on the blocks of one file. Only training can act on a warning of raw prose."""
        if not is_training:
            self._warned.add("prose")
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
                self._inspect(sample, name, at_start, rules)
                sample, skip, at_start = b"", _BYTES_BETWEEN_SAMPLES, False
            yield block
        if at_start:
            self._inspect(sample, name, at_start, rules)

    def _inspect(self, text: bytes, name: str, at_start: bool, rules: TextRules) -> None:
        self._samples += 1
        has_blanks = bool(_BLANK_LINE.search(text, 0, _SAMPLE_BYTES))
        if self._samples > _STUDIED_SAMPLES and not self._new_faults(
            _glance(text), False, has_blanks, rules
        ):
            return
        lines = _spread(text, at_start)
        for kind, message in self._new_faults(lines, at_start, has_blanks, rules).items():
            self.warn_once(kind, name, message)

    def _new_faults(
        self, lines: list[bytes], at_start: bool, has_blanks: bool, rules: TextRules
    ) -> dict[str, str]:
        # A tokenizer finds its marks anywhere, and the bars of <|endoftext|> part no columns.
        for mark in rules.subwords.marks if rules.subwords else ():
            lines = [line.replace(mark, b" ").strip() for line in lines]
        sample = [text for line in lines if (text := line.decode("utf-8", "ignore")).strip()]
        if not sample:
            return {}
        found = faults(sample, sample[0] if at_start else "", has_blanks, rules)
        return {kind: message for kind, message in found if kind not in self._warned}


def _spread(text: bytes, at_start: bool) -> list[bytes]:
    """Lines from all over the text, which may start and end inside a line."""
    lines = text.split(b"\n")
    whole = lines[0 if at_start else 1 : -1] or lines[: int(at_start)]
    filled = list(filter(None, map(bytes.strip, whole)))
    # An odd step does not fall in with a pattern of two or four lines.
    return [line[:_LINE_BYTES] for line in filled[:: len(filled) // _SAMPLE_LINES | 1]]


def _glance(text: bytes) -> list[bytes]:
    """The starts of a few lines, found without splitting the text."""
    places = (len(text) * step // _GLANCE_LINES for step in range(_GLANCE_LINES))
    starts = sorted({text.rfind(b"\n", 0, place) + 1 for place in places})
    return [text[at : at + _GLANCE_LINE_BYTES].partition(b"\n")[0].strip() for at in starts]
