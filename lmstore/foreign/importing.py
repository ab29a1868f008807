"""What every importer of a back-off model does with the n-grams that it has read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmstore.counting._grow import Payload
from lmstore.counting.assemble import ConflictError, assemble, value_rows
from lmstore.counting.sorter import Sorter
from lmstore.errors import warn
from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.smoothing.table import NEVER, BackoffTable
from lmstore.text._words import Words
from lmstore.text.vocabulary import SPECIALS, renumbering
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import BOS, EOS, SPECIAL_WORDS, UNK, UNKNOWN_IN_CAPITALS, spell
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

# What KenLM gives an unknown word when the model has no <unk>.
NO_UNKNOWN_WORD = -100.0


class ImportOptions(NamedTuple):
    """How to read a foreign model. docs/kenlm.md lists what `like_kenlm` changes."""

    encoding: str | None = None
    like_kenlm: bool = False
    candidates: list[bytes] | None = None
    """Words that a KenLM file with only their hashes may have."""

    @property
    def longest_word(self) -> int:
        return 1 << 28 if self.like_kenlm else MAX_TOKEN_BYTES

    @property
    def log_of_zero(self) -> float:
        return -np.inf if self.like_kenlm else NEVER


class Imported(NamedTuple):
    """A foreign model, and the special words that its file spelled otherwise or lacked (None)."""

    table: BackoffTable
    special_words: dict[str, str | None]
    rules: TextRules = TextRules()


@dataclass
class Unigrams:
    """A foreign vocabulary in our order, with the three special words."""

    words: Words
    new_ids: Array
    values: Array
    special_words: dict[str, str | None]
    keeps_first: bool
    """Whether a longer n-gram that is listed twice keeps its first values, or is refused."""

    def rows(self, order: int) -> Array:
        ids = np.arange(len(self.words), dtype=np.uint32)[:, None]
        return value_rows(ids, order, self.values[:, 0], self.values[:, 1])

    def with_marks(self, rows: Array, length: int) -> Array:
        """A sentence mark that the file lacks gets the n-grams of <unk>, as in KenLM."""
        if self._lacks(EOS):
            ends = rows[rows[:, length - 1] == UNK + 1]
            ends[:, length - 1], ends[:, -1] = EOS + 1, 0
            rows = np.concatenate([rows, ends])
        if self._lacks(BOS):
            starts = rows[rows[:, 0] == UNK + 1]
            starts[:, 0] = BOS + 1
            rows = np.concatenate([rows, starts])
        return rows

    def finish(self, sorter: Sorter) -> Imported:
        table = finish_table(sorter, self.words, keep_first=self.keeps_first)
        return Imported(table, self.special_words)

    def _lacks(self, special: int) -> bool:
        return self.special_words.get(spell(SPECIAL_WORDS[special]), "") is None


def adopt_unigrams(
    name: str, words: Words, ids: Array, listed: Array, options: ImportOptions
) -> Unigrams:
    """`ids` and `listed` have the word, and the log probability and weight, of each entry."""
    try:
        words.spellings().decode()
    except UnicodeDecodeError:
        warn(
            f"{name} is not UTF-8: its words keep their bytes; `convert --encoding` transcodes them"
        )
    values = _values_by_word(name, words, ids, listed, options)
    # Our own files start so, and keep their ids through a round trip.
    is_ours = ids[:3].tolist() == [UNK, BOS, EOS] and values[BOS, 0] == NEVER

    special_words: dict[str, str | None] = {}
    capitals, keeps_first = {}, options.like_kenlm
    for special, spelling in enumerate(SPECIAL_WORDS):
        twin = words.get(spelling.upper())
        if twin is not None and np.isnan(values[special, 0]):
            values[special], capitals[twin] = values[twin], special
            special_words[spell(spelling)] = spell(spelling.upper())
    if (twin := words.get(UNKNOWN_IN_CAPITALS)) is not None and twin not in capitals:
        warn(f"{name} has both <unk> and <UNK>: as in KenLM they are one word, the later listed")
        values[UNK] = listed[(ids == UNK) | (ids == twin)][-1]
        capitals[twin], keeps_first = UNK, True
    special_words |= _supply_special_words(name, values)

    kept = np.delete(np.arange(len(words), dtype=np.uint32), list(capitals))
    if not is_ours:
        # Likely words get small ids, which both layouts find and store more cheaply.
        ordinary = kept[SPECIALS:]
        ordinary[:] = ordinary[np.argsort(-values[ordinary, 0], kind="stable")]
    new_ids = renumbering(kept, len(words))
    new_ids[list(capitals)] = list(capitals.values())
    return Unigrams(words.select(kept), new_ids, values[kept], special_words, keeps_first)


def _values_by_word(
    name: str, words: Words, ids: Array, listed: Array, options: ImportOptions
) -> Array:
    """Each word's two values, or NaN for a special word that has no entry."""
    # A popular recipe adds </s> to a model that has it, as a copy of the line of <s>.
    copies = (ids == EOS) & np.isin(listed[:, 0], [0, *listed[ids == BOS, 0]])
    if 0 < copies.sum() < (ids == EOS).sum():
        warn(f"{name} lists </s> twice; ignoring the copy of <s> that was added")
        ids, listed = ids[~copies], listed[~copies]
    values = np.full((len(words), 2), np.nan, np.float32)
    present, firsts = np.unique(ids, return_index=True)
    values[present] = listed[firsts]
    if len(clashes := ids[(values[ids] != listed).any(axis=1)]):
        fault = f"the word '{spell(words[clashes[0]])}' is listed twice, with different values"
        if not options.like_kenlm:
            raise ConflictError(fault)
        warn(f"{name}: {fault}; using the one that KenLM does")
        if UNK in clashes:
            values[UNK] = listed[ids == UNK][-1]
    return values


def _supply_special_words(name: str, values: Array) -> dict[str, None]:
    """Give values to the special words that have none, and say which they were."""
    lacks = np.isnan(values[:SPECIALS, 0])
    if lacks[UNK]:
        warn(f"{name} has no <unk>: unknown words score {NO_UNKNOWN_WORD:g}")
        values[UNK] = NO_UNKNOWN_WORD, 0
    if lacks[BOS]:
        warn(f"{name} has no <s>: sentences start as if after an unknown word")
        values[BOS] = NEVER, values[UNK, 1]
    if lacks[EOS]:
        warn(f"{name} has no </s>: it scores as an unknown word")
        values[EOS] = values[UNK, 0], 0
    return {spell(SPECIAL_WORDS[special]): None for special in np.flatnonzero(lacks)}


def finish_table(
    sorter: Sorter, words: Words, keep_order: bool = False, keep_first: bool = False
) -> BackoffTable:
    """An n-gram that only a longer one implies gets the score that backing off gives it."""
    trie, payloads = assemble(sorter, words, Payload.VALUES, keep_first=keep_first)
    table = BackoffTable(trie, {}, {})
    for order in trie.levels:
        logprobs, backoffs, has_gaps = _split(trie.space, payloads.pop(order), order < trie.order)
        table.logprobs[order] = _fill_gaps(table, order, logprobs) if has_gaps else logprobs
        if order < trie.order:
            table.backoffs[order] = backoffs
    if trie.sizes[1:] == [0] and not table.backoffs[1][:].any() and not keep_order:
        # This is how a unigram model is written for KenLM.
        del trie.levels[2], table.logprobs[2], table.backoffs[1]
    return table


def _split(space: Workspace, packed: Column, has_weights: bool) -> tuple[Column, Column, bool]:
    """The log probabilities and the weights, and whether some n-grams were given none."""
    logprobs, backoffs = (space.column(np.float32, len(packed)) for _ in range(2))

    def split(where: slice) -> bool:
        values = packed[where].view(np.float32).reshape(-1, 2)
        logprobs[where] = own = np.ascontiguousarray(values[:, 0])
        gaps = np.isnan(own)
        if has_weights:
            backoffs[where] = np.where(gaps, 0, values[:, 1])
        return bool(gaps.any())

    return logprobs, backoffs, sum(space.map(split, chunks(len(packed)))) > 0


def _fill_gaps(table: BackoffTable, order: int, logprobs: Column) -> Column:
    return table.trie.space.compute(
        np.float32,
        lambda own, lower, weight: np.where(np.isnan(own), lower + weight, own),
        logprobs,
        table.trie.from_suffixes(order, table.logprobs[order - 1]),
        table.trie.from_contexts(order, table.backoffs[order - 1]),
    )
