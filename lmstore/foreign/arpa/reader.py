"""Read ARPA text, as the many toolkits write it. See formats/arpa.md."""

import re
from base64 import b64decode
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from lmstore.counting.buckets import sorter_for
from lmstore.errors import InputError, OptionError, warn
from lmstore.foreign.arpa._entries import Entries, Fault
from lmstore.foreign.importing import Imported, ImportOptions, Unigrams, adopt_unigrams
from lmstore.limits import MAX_ORDER, MAX_TOKEN_BYTES
from lmstore.text._words import Words
from lmstore.text.blocks import Block
from lmstore.tokens.prose import Prose
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import spell
from lmstore.workspace.column import Array
from lmstore.workspace.space import Workspace

_MARKER = re.compile(rb"[ \t]*\\(?:(data)\\|(end)\\|(\d{1,9})-grams:)[ \t]*\n", re.IGNORECASE)
_COUNT = re.compile(rb"\s*ngram\s+(\d{1,9})\s*=\s*(\d{1,30})\s*", re.IGNORECASE)
_RULES = re.compile(rb"^# lmstore: tokens=(\w+) lowercase=(yes|no) normalize=(\w+)$", re.MULTILINE)
_PREAMBLE, _HEADER, _END = -1, 0, -2
_LATER_RULES = re.compile(rb"^# lmstore: language=(\S+) prose=(\S+)$", re.MULTILINE)
_MOST_PREAMBLE_BYTES = 1 << 20

_FAULTS = {
    Fault.NOT_A_NUMBER: "expected a number in this {order}-gram, not '{field}'",
    Fault.TOO_FEW_WORDS: "a {order}-gram needs {order} words; the file may be cut short",
    Fault.TOO_MANY_FIELDS: "'{field}' is one field too many for a {order}-gram",
    Fault.UNKNOWN_WORD: "the word '{field}' is not among the 1-grams; add it there",
    Fault.LONG_WORD: f"a word is longer than the limit of {MAX_TOKEN_BYTES:,} bytes",
    Fault.NOT_A_LOGARITHM: "{field} is above 0, so it is no log10 probability",
}


def read_arpa(
    space: Workspace, blocks: Iterable[Block], name: str, options: ImportOptions
) -> Imported:
    reader = _Reader(space, name, options)
    return reader.read(blocks)._replace(rules=reader.rules)


def _sections(blocks: Iterable[Block]) -> Iterator[tuple[int, Block]]:
    """Cut the blocks at the marker lines. Each part comes with its section: an order, or a mark."""
    section = _PREAMBLE
    for block in blocks:
        text, start, line = block.text, 0, block.line
        slash = text.find(b"\\")
        while slash >= 0:
            line_start = text.rfind(b"\n", 0, slash) + 1
            marker = _MARKER.match(text, line_start)
            if marker and (section != _PREAMBLE or marker[1]):
                yield section, Block(text[start:line_start], block.name, line)
                line += text.count(b"\n", start, marker.end())
                if marker[3] and int(marker[3]) <= max(section, 0):
                    raise block.error(slash, f"the {int(marker[3])}-grams are out of place")
                if marker[1] and section != _PREAMBLE:
                    raise block.error(slash, "a second \\data\\ line; a file holds one model")
                section = _HEADER if marker[1] else _END if marker[2] else int(marker[3])
                start = marker.end()
            if section == _END:
                break
            slash = text.find(b"\\", text.index(b"\n", slash))
        yield section, Block(text[start:], block.name, line)


class _Reader:
    def __init__(self, space: Workspace, name: str, options: ImportOptions) -> None:
        self.space, self.name, self.options = space, name, options
        self.rules = TextRules()
        self.promised: dict[int, int] = {}
        self.found: Counter[int] = Counter()
        self.rounded_down = self.ignored_weights = 0

    @property
    def order(self) -> int:
        return max(self.promised)

    def read(self, blocks: Iterable[Block]) -> Imported:
        sorter, unigrams, section = None, None, _PREAMBLE
        for section, group in groupby(_sections(blocks), lambda part: part[0]):
            parts = (part for _, part in group)
            if section == _PREAMBLE:
                self._read_preamble(parts)
            elif section == _HEADER:
                self._read_header(parts)
            elif section == 1:
                unigrams = self._read_unigrams(parts)
                self.space.hold_vocabulary(len(unigrams.words))
                sorter = sorter_for(self.space, self.order, 2, sum(self.promised.values()))
                sorter.add([unigrams.rows(self.order)])
            elif section > 1 and sorter and unigrams:
                sorter.add(self._read_ngrams(parts, section, unigrams))
        if section == _PREAMBLE:
            raise self._not_arpa()
        if sorter is None or unigrams is None:
            raise InputError(f"{self.name}: there are no 1-grams; the file may be cut short")
        self._check_counts(ended=section == _END)
        return unigrams.finish(sorter)

    def _not_arpa(self) -> InputError:
        return InputError(
            f"{self.name} is no model that lmstore knows: ARPA text would have a \\data\\ line; "
            "`lmstore train` makes a model from text"
        )

    def _read_preamble(self, parts: Iterable[Block]) -> None:
        length = 0
        for part in parts:
            length += len(part.text)
            if length > _MOST_PREAMBLE_BYTES:
                raise self._not_arpa()
            if not self.options.like_kenlm and (match := _RULES.search(part.text)):
                tokens, lowercase, form = map(spell, match.groups())
                rules = TextRules(tokens, lowercase == "yes", None if form == "none" else form)
                try:
                    self.rules = rules.checked()
                except OptionError as error:
                    raise part.error(match.start(), error.message) from None
            if not self.options.like_kenlm and (match := _LATER_RULES.search(part.text)):
                language, packed = (None if each == b"none" else each for each in match.groups())
                try:
                    prose = Prose(b64decode(packed)) if packed else None
                    named = spell(language) if language else None
                    self.rules = self.rules._replace(language=named, prose=prose).checked()
                except ValueError:
                    raise part.error(match.start(), "these text rules are damaged") from None

    def _read_header(self, parts: Iterable[Block]) -> None:
        for part in parts:
            for number, line in enumerate(part.text.split(b"\n"), part.line):
                if match := _COUNT.fullmatch(line):
                    if not 1 <= int(match[1]) <= MAX_ORDER:
                        cause = f"order {int(match[1])} is outside the limit of 1 to {MAX_ORDER}"
                        raise InputError.at(self.name, number, cause)
                    self.promised[int(match[1])] = int(match[2])
                elif line.strip() and not line.startswith(b"#"):
                    raise InputError.at(self.name, number, "expected 'ngram N=COUNT' or \\1-grams:")
        if not self.promised:
            raise InputError(f"{self.name}: no 'ngram N=COUNT' lines follow \\data\\")

    def _parse(self, part: Block, words: Words, order: int) -> Entries:
        if order > self.order:
            raise part.error(0, f"the header has no line 'ngram {order}=COUNT' for this section")
        entries = Entries(part.text, words, order, self.order, self.options)
        if entries.fault:
            words.check()
            field = spell(part.text[entries.fault_start : entries.fault_end][:80])
            cause = _FAULTS[entries.fault].format(order=order, field=field)
            raise part.error(entries.fault_start, cause)
        return entries

    def _tally(self, entries: Entries, order: int) -> Array:
        self.found[order] += len(entries.rows)
        self.rounded_down += entries.rounded_down
        self.ignored_weights += entries.ignored_weights
        return entries.rows

    def _read_unigrams(self, parts: Iterable[Block]) -> Unigrams:
        words = Words()
        words.growing = True
        kept = [0, self.order, self.order + 1]
        rows = np.concatenate(
            [self._tally(self._parse(part, words, 1), 1)[:, kept] for part in parts]
        )
        if not len(rows):
            raise InputError(f"{self.name}: there are no 1-grams; the file may be cut short")
        ids, listed = rows[:, 0] - 1, np.ascontiguousarray(rows[:, 1:]).view(np.float32)
        return adopt_unigrams(self.name, words, ids, listed, self.options)

    def _read_ngrams(self, parts: Iterable[Block], order: int, known: Unigrams) -> Iterator[Array]:
        for entries in self.space.map(lambda part: self._parse(part, known.words, order), parts):
            yield known.with_marks(self._tally(entries, order), order)

    def _check_counts(self, ended: bool) -> None:
        for order, promised in sorted(self.promised.items()):
            mismatch = f"the header promises {promised:,} {order}-grams, not {self.found[order]:,}"
            if self.found[order] < promised and not ended:
                raise InputError(f"{self.name} is cut short: {mismatch}, and there is no \\end\\")
            if self.found[order] != promised:
                warn(f"{self.name}: {mismatch}; using those that are there")
        if not ended:
            warn(f"{self.name} has no \\end\\ line, but all its n-grams are there")
        if self.rounded_down:
            warn(
                f"{self.name}: log probabilities just above 0 are read as 0 ({self.rounded_down:,})"
            )
        if self.ignored_weights:
            warn(
                f"{self.name}: back-off weights on the top order are ignored "
                f"({self.ignored_weights:,})"
            )
