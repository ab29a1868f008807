"""Tell a file of n-gram counts from text, and find where its entries start."""

import re
from collections.abc import Iterable, Iterator

from lmstore.errors import warn
from lmstore.text.blocks import Block

_TABBED_ENTRY = re.compile(rb"\S+( \S+){0,19} ?(\t\d+|(\t\d+){3,4}|(\t\d+,\d+,\d+)+)\s*")
_ANY_ENTRY = re.compile(rb"\s*\S.*\s\d+(,\d+,\d+)?\s*")
# A line that ends like this is a faulty entry, which must not pass for a header.
_FAULTY_ENTRY = re.compile(rb"[^#].*\t\s*[-+]?[\d.,]+(e[-+]?\d+)?\s*|\S+( \S+)* -?\d*[.,-]\d+\s*")
# The parser would take these for a year's triple, or for one more word and a count.
_GROUPED_DIGITS = re.compile(rb"\t\d{1,3}(( \d{3})+|,\d{3},\d{3})[ \t]*\n")
_TWO_NUMBERS = re.compile(rb"[^\t]+\t\d+\t\d+\s*")
_MOST_HEADER_LINES, _JUDGED_LINES = 5, 200
# Few count files go beyond this order, and most collections of sentences do.
_USUAL_ORDER = 5


def looks_like_counts(text: bytes) -> bool:
    """Whether a file that starts with `text` holds counts, and not sentences with labels."""
    start = _filled_lines(text[: 1 << 16])
    skipped = _header_length(start)
    first = start[skipped : skipped + _JUDGED_LINES]
    if len(first) < max(2 * skipped, 1) or not all(
        map(_TABBED_ENTRY.fullmatch, map(bytes.strip, first))
    ):
        return False
    entries = [line.strip().partition(b"\t") for line in _filled_lines(text)[skipped:]]
    entries = [entry for entry in entries if entry[1]]
    ngrams = {words.strip() for words, _, _ in entries}
    if 5 * sum(count == b"0" for _, _, count in entries) > max(len(entries), 5):
        return False
    lengths = {ngram.count(b" ") + 1 for ngram in ngrams}
    if len({line.strip().partition(b"\t")[0].strip().count(b" ") for line in first}) == 1:
        return True
    # An n-gram's first words are an entry too. A sentence's are not.
    nested = sum(ngram.rpartition(b" ")[0] in ngrams for ngram in ngrams)
    if max(lengths) > _USUAL_ORDER:
        return 10 * nested > len(ngrams)
    return 1 in lengths or 4 * nested > max(len(ngrams), 4)


def entry_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks of some count files, with each file's header blanked out."""
    start: Block | None = None
    for block in blocks:
        if block.line == 1:
            if start:
                yield _checked_start(start)
            start = block
        elif start:
            # A pipe may deliver the header alone.
            start = start._replace(text=start.text + block.text)
        else:
            yield block
        if start and len(start.text) >= 1 << 16:
            yield _checked_start(start)
            start = None
    if start:
        yield _checked_start(start)


def _filled_lines(text: bytes) -> list[bytes]:
    return [line for line in text.split(b"\n")[:-1] if line.strip()]


def _header_length(lines: list[bytes]) -> int:
    """How many lines of titles, column names or totals come before the first entry."""
    later = lines[1:_JUDGED_LINES][-_JUDGED_LINES // 2 :]
    tabbed = 2 * sum(b"\t" in line.strip() for line in later) > len(later)
    for number, line in enumerate(lines[: _MOST_HEADER_LINES + 1]):
        if _ANY_ENTRY.fullmatch(line) and (b"\t" in line.strip() or not tabbed):
            return number
        if _FAULTY_ENTRY.fullmatch(line):
            break
    return 0


def _checked_start(block: Block) -> Block:
    """A file's first block without its header. Numbers that would be misread are refused."""
    text, lines = block.text, _filled_lines(block.text[: 1 << 16])
    skipped = _header_length(lines)
    for line in lines[:skipped]:
        text = text.replace(line, b"", 1)
        # Tongrams' files start with the number of their entries.
        if not line.strip().isdigit() and not line.startswith(b"#"):
            shown = " ".join(line.decode(errors="replace").split())[:60]
            warn(f"{block.name}: '{shown}' is no n-gram and count, and is skipped as a header")
    block, entries = block._replace(text=text), lines[skipped:]
    if grouped := _GROUPED_DIGITS.search(text):
        raise block.error(grouped.start(), "write the count without thousands separators")
    if len(entries) > 1 and all(map(_TWO_NUMBERS.fullmatch, entries)):
        raise block.error(
            text.index(entries[0]), "two numbers follow the words; keep only the count's column"
        )
    return block
