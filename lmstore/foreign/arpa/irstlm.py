"""Turn IRSTLM's quantised text, qARPA, into plain ARPA. See formats/arpa.md."""

import re
from collections.abc import Iterable, Iterator

from lmstore.errors import InputError
from lmstore.text.blocks import Block

_SECTION = re.compile(rb"\s*\\(\d{1,9})-grams:\s*")


def without_codes(blocks: Iterable[Block]) -> Iterator[Block]:
    """The same lines, with each code replaced by its value and the codebooks left blank."""
    section = _Section(0)
    for block in blocks:
        lines = block.text.split(b"\n")[:-1]
        for place, line in enumerate(lines):
            if marker := _SECTION.fullmatch(line):
                section = _Section(int(marker[1]))
            elif line.startswith(b"\\"):
                section = _Section(0)
            elif section.order and line.strip():
                try:
                    lines[place] = section.plain(line.split())
                except (ValueError, IndexError):
                    cause = "expected a codebook's size or entry, or an n-gram with codes in it"
                    raise InputError.at(block.name, block.line + place, cause) from None
        yield block._replace(text=b"\n".join([*lines, b""]))


class _Section:
    """One order: the size of its codebook, a line for each code, and then its n-grams."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.size: int | None = None
        self.codebook: list[list[bytes]] = []

    def plain(self, fields: list[bytes]) -> bytes:
        if self.size is None:
            (self.size,) = map(int, fields)
            return b""
        if len(self.codebook) < self.size:
            self.codebook.append(fields)
            return b""
        words, codes = fields[1 : self.order + 1], [fields[0], *fields[self.order + 1 :]]
        if not all(map(bytes.isdigit, codes)):
            raise ValueError
        logprob, *weight = (self.codebook[int(code)][side] for side, code in enumerate(codes))
        return b"\t".join([logprob, b" ".join(words), *weight])
