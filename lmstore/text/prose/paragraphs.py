"""Cut a file of prose into blocks of whole paragraphs, with hard-wrapped lines joined."""

import re
from collections.abc import Iterable, Iterator

from lmstore.text.blocks import Block, after_last_line, after_last_space
from lmstore.tokens._text_table import TextTable

_LONGEST_PARAGRAPH = 1 << 22
# A stop that is no abbreviation's: after a long word and before a capital, or outside ASCII.
_SURE_END = re.compile(rb"[a-z\x80-\xff]{8}[.!?]\s(?=[A-Z\x80-\xff])|\xe3\x80\x82|\xe0\xa5\xa4")


def in_paragraphs(blocks: Iterable[Block], table: TextTable) -> Iterator[Block]:
    """The same text, in which each line is a paragraph. One of many megabytes is cut in parts."""
    unjudged, paragraph, width, last = bytearray(), b"", 0, None
    for block in blocks:
        if block.holds_documents:
            yield block
            continue
        unjudged += block.text
        done, width = table.unwrap(unjudged, len(unjudged) > _LONGEST_PARAGRAPH, width)
        paragraph, last = paragraph + unjudged[:done], block
        del unjudged[:done]
        if end := after_last_line(paragraph):
            yield block._replace(text=paragraph[:end])
        elif len(paragraph) > _LONGEST_PARAGRAPH:
            end = _after_a_sentence(paragraph)
            yield block._replace(text=paragraph[:end] + b"\n")
        paragraph = paragraph[end:]
    table.unwrap(unjudged, True, width)
    if last and (paragraph or unjudged):
        yield last._replace(text=paragraph + unjudged)


def _after_a_sentence(text: bytes) -> int:
    found = _SURE_END.search(text, len(text) // 2)
    return found.end() if found else after_last_space(text)
