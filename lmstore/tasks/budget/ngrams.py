"""Find the best back-off model that fits in a given size, by pruning and quantising."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.layouts.choice import Layout, unpack
from lmstore.layouts.codebook import make_codebooks
from lmstore.layouts.packed import Packed
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.messages import Option
from lmstore.smoothing.prune import Weighed, threshold_for, worth_keeping
from lmstore.smoothing.prune_counts import pruned
from lmstore.smoothing.refit import cross_entropy
from lmstore.tasks.io.options import Storage
from lmstore.tasks.io.unwritten import BackoffModel, PackedModel
from lmstore.tasks.reporting.evaluation import evaluate_source
from lmstore.text._words import Words
from lmstore.text.sources import TextSource
from lmstore.text.vocabulary import SPECIALS
from lmstore.workspace.column import Array, Column

T = TypeVar("T")

BITS_TO_TRY = (8, 6, 5, 4)
_TINY = Layout("tiny")
# An order costs some 4 kB before its first n-gram, which matters in a budget below this.
_TIGHT_BYTES_PER_ORDER = 64 << 10
# Below this size, the bytes that make words fast to look up are worth saving.
_SMALL_BUDGET = 8 << 20
# A hashed word takes some 20 bytes, so this gives the hash a hundredth of a small budget.
_BUDGET_PER_HASHED_WORD = 2048
# What the first few dozen bigrams add to a file.
_BIGRAM_BYTES = 3 << 10
# A first guess, for a pruned tiny model.
_TINY_BYTES_PER_NGRAM = 1.7
_CLOSE_ENOUGH = 0.985
_MOST_TRIALS = 12
# Past an order that is this much worse than the best, little is left to gain.
_CLEARLY_WORSE = 1.02


@dataclass
class _Source:
    """A model to prune from."""

    weighed: Weighed

    @property
    def order(self) -> int:
        return self.weighed.table.trie.order

    @cached_property
    def worth(self) -> dict[int, Column]:
        return self.weighed.worth()

    def up_to(self, order: int) -> "_Source":
        every_word = np.ones(len(self.weighed.table.trie.words), np.bool_)
        return _Source(self.weighed.restricted(every_word, order))


@dataclass
class _Choice:
    """A model that fits. Choices are ranked by `loss`, and `perplexity` is for the report."""

    packed: PackedModel
    threshold: float
    loss: float
    perplexity: float

    @property
    def order(self) -> int:
        return len(self.packed.model.description["levels"])


def fit_size(
    model: BackoffModel, storage: Storage, dev: TextSource | None, weighed: Weighed | None
) -> PackedModel:
    """Return the best version of `model` that fits in the size that `storage` gives.

    A layout or bits that `storage` names are kept. Versions are judged on `dev` if there is any.
    `weighed` saves weighing the model again, if that has been done.
    """
    layout, max_bytes, trie = storage.chosen_layout(), storage.max_bytes, model.table.trie
    assert max_bytes is not None
    may_be_tiny = storage.may_be_tiny and model.table.count_form is not None
    own_bits = None if layout.is_tiny else layout.bits or (model.layout or layout).bits
    report = {"max_size": max_bytes, "bits": own_bits, "threshold": 0.0}
    report |= {"ngrams_before": sum(trie.sizes), "words_before": len(trie.words)}
    # Where the whole model fits either way, the compact layout is the faster.
    for each in dict.fromkeys([Layout(layout.name, own_bits), *[_TINY] * may_be_tiny]):
        whole = _reporting(model.cut_to(model.table).packed(each), report)
        if whole.file_bytes() > max_bytes and max_bytes < _SMALL_BUDGET:
            whole.vocabulary = _pack_words(trie.words, layout, max_bytes)
        if whole.file_bytes() <= max_bytes:
            return whole

    full = weighed or Weighed.of(model.table)
    search = _Search(model, layout, max_bytes, dev, report)
    before = search.judge(full, whole, 0).perplexity
    del whole
    best = search.best_of_layouts(full, may_be_tiny)
    return search.reporting(best.packed, best.threshold, before, best.perplexity)


def _reporting(packed: PackedModel, report: dict[str, Any]) -> PackedModel:
    return replace(packed, training=packed.training | {"budget": report})


def _pack_words(words: Words, layout: Layout, max_bytes: int) -> Packed:
    compact = layout.is_small
    if max_bytes >= _SMALL_BUDGET:
        return pack_vocabulary(words, compact)
    most_hashed = max_bytes // _BUDGET_PER_HASHED_WORD if compact else len(words)
    return pack_vocabulary(words, compact, most_hashed)


@dataclass
class _Search:
    """A search among pruned and quantised versions of a model, for the best that fits.

    The vocabulary is settled first, so that no version can win by turning more words into <unk>.
    """

    model: BackoffModel
    layout: Layout
    max_bytes: int
    dev: TextSource | None
    report: dict[str, Any]
    vocabulary: Packed | None = None
    unigram_bytes: int = 0
    bytes_per_ngram: float = 3.0

    def best_of_layouts(self, full: Weighed, may_be_tiny: bool) -> _Choice:
        """Return the best model, among the layouts that are allowed.

        A tiny one can lose n-grams but no words, since its <unk> has a count of its own.
        """
        if self.layout.is_tiny:
            self.vocabulary = _pack_words(full.table.trie.words, _TINY, self.max_bytes)
            if choice := self._largest_tiny(_Source(full)):
                return choice
            raise OptionError(
                Option("max_size")
                + f" is too small: the tiny layout needs {self.unigram_bytes} bytes for "
                "these words; lower "
                + Option("max_vocab")
                + ", or use "
                + Option("layout", "compact")
                + ", which can drop some"
            )
        source = _Source(self.fit_vocabulary(full))
        best = self.best(source)
        tiny = self._largest_tiny(source) if may_be_tiny and source.weighed is full else None
        return tiny if tiny and tiny.loss < best.loss else best

    def fit_vocabulary(self, full: Weighed) -> Weighed:
        """Keep every word if the unigram model leaves a quarter of the room for longer n-grams."""
        size = len(full.table.trie.words)
        rarity = np.argsort(np.argsort(-full.expected.events[1][:], kind="stable"), kind="stable")
        specials = np.arange(size) < SPECIALS
        empty = self._measure_unigrams(full, specials)
        if empty > self.max_bytes:
            raise OptionError(
                Option("max_size") + " is too small: the smallest model needs "
                f"{self._least_budget(full, specials, empty)} bytes"
            )
        kept, wanted = size, empty + (self.max_bytes - empty) * 3 // 4
        while True:
            words = (rarity < kept) | specials
            self.unigram_bytes = self._measure_unigrams(full, words)
            if self.unigram_bytes <= wanted:
                break
            if full.table.trie.order > 1 and self.max_bytes - empty > 3 * _BIGRAM_BYTES // 2:
                # Words must go anyway, and a quarter of so little might hold no bigram at all.
                wanted = min(wanted, self.max_bytes - _BIGRAM_BYTES)
            kept = int(kept * 0.95 * (wanted - empty) / (self.unigram_bytes - empty))
        if words.all():
            return full
        warn(f"only the {kept:,} likeliest of {size:,} words fit; the others become <unk>")
        return full.restricted(words, full.table.trie.order)

    def _least_budget(self, full: Weighed, words: Array, needed: int) -> int:
        """A file records its budget, so it may grow when the budget does."""
        larger = replace(self, max_bytes=needed, report=self.report | {"max_size": needed})
        return max(needed, larger._measure_unigrams(full, words))

    def _measure_unigrams(self, full: Weighed, words: Array) -> int:
        """Make these the words of every later trial, and return the size of their unigram model."""
        unigrams = full.restricted(words, 1)
        self.vocabulary = _pack_words(unigrams.table.trie.words, self.layout, self.max_bytes)
        return self._packed(unigrams, self.layout.bits or max(BITS_TO_TRY)).file_bytes()

    @property
    def _is_tight(self) -> bool:
        return self.max_bytes < _TIGHT_BYTES_PER_ORDER * self.model.table.trie.order

    def best(self, source: _Source) -> _Choice:
        """Return the best model from `source`.

        A tight budget also tries lower orders, which leave more room for their n-grams.
        """
        best = latest = self._best_bits(source)
        while self._is_tight and source.order > 2:
            # Orders that pruning emptied need no trial. Bigrams always get one: it is cheap.
            is_promising = latest.loss < best.loss * _CLEARLY_WORSE
            order = min(source.order - 1, latest.order) if is_promising else 2
            source = source.up_to(max(order, 2))
            latest = self._best_bits(source)
            if latest.loss < best.loss:
                best = latest
        return best

    def _best_bits(self, source: _Source) -> _Choice:
        # A small file grows in steps of a page, so one width may lose by chance and the next win.
        tries_all = self.max_bytes < _TIGHT_BYTES_PER_ORDER
        best = None
        for bits in [self.layout.bits] if self.layout.bits else BITS_TO_TRY:
            choice = self._largest(source, bits)
            if not best or choice.loss < best.loss:
                best = choice
            elif not tries_all:
                break
            if not choice.threshold:
                break
        assert best
        return best

    def _largest(self, source: _Source, bits: int) -> _Choice:
        weighed, packed, threshold = self._largest_trial(
            source, partial(self._pruned, source, bits)
        )
        return self.judge(weighed, packed, threshold)

    def _largest_tiny(self, source: _Source) -> _Choice | None:
        """Return the largest tiny model that fits, or None if not even its unigrams do."""

        def trial(count: int) -> tuple[None, PackedModel, float]:
            threshold = threshold_for(source.worth, count)
            keep = worth_keeping(self.model.table.trie, threshold, source.worth)
            model = self.model.cut_to(pruned(self.model.table, keep))
            packed = model.packed(_TINY, vocabulary=self.vocabulary)
            return None, self.reporting(packed, 0.0, 0.0, 0.0), threshold

        self.unigram_bytes, self.bytes_per_ngram = trial(0)[1].file_bytes(), _TINY_BYTES_PER_NGRAM
        if self.unigram_bytes > self.max_bytes:
            return None
        _, packed, threshold = self._largest_trial(source, trial)
        weighed = source.weighed if self.dev else source.weighed.above(threshold, source.worth)
        return self.judge(weighed, packed, threshold)

    def _largest_trial(
        self, source: _Source, trial: Callable[[int], tuple[T, PackedModel, float]]
    ) -> tuple[T, PackedModel, float]:
        """Find the most n-grams that fit, by calling `trial` with guesses at their number.

        Size is nearly linear in that number, so a few guesses are enough.
        """
        total = sum(source.weighed.table.trie.sizes[1:])
        spare = self.max_bytes - self.unigram_bytes
        fits, too_many, best = 0, total + 1, None
        for _ in range(_MOST_TRIALS):
            count = int(spare * (1 + _CLOSE_ENOUGH) / 2 / self.bytes_per_ngram)
            count = min(count, total)
            if not fits < count < too_many:
                count = (fits + too_many) // 2
            tried = trial(count)
            size = tried[1].file_bytes()
            self.bytes_per_ngram = max(size - self.unigram_bytes, 1) / max(count, 1)
            if size <= self.max_bytes:
                fits, best = count, tried
            else:
                too_many = count
            if too_many - fits <= 1 or _CLOSE_ENOUGH * self.max_bytes <= size <= self.max_bytes:
                break
        return best or trial(0)

    def _pruned(self, source: _Source, bits: int, count: int) -> tuple[Weighed, PackedModel, float]:
        """The model with about `count` n-grams above the unigrams, and its threshold."""
        threshold = threshold_for(source.worth, count)
        weighed = source.weighed.above(threshold, source.worth)
        return weighed, self._packed(weighed, bits), threshold

    def _packed(self, weighed: Weighed, bits: int) -> PackedModel:
        codebooks = make_codebooks(weighed.table, bits, weighed.expected.histories)
        model = self.model.cut_to(weighed.table)
        if self._is_tight and isinstance(parameters := model.training.get("parameters"), list):
            # The record of the orders that were dropped could cost a whole page.
            model.training["parameters"] = parameters[: weighed.table.trie.order]
        packed = model.packed(Layout(self.layout.name, bits), codebooks, self.vocabulary)
        # Floats all pack to one length, so the model already has its final size.
        return self.reporting(packed, 0.0, 0.0, 0.0)

    def reporting(
        self, packed: PackedModel, threshold: float, before: float, after: float
    ) -> PackedModel:
        """Return `packed` with a record of what was chosen, and of the perplexity that it cost."""
        report = self.report | {"bits": packed.model.description["bits"], "threshold": threshold}
        if packed.vocabulary.description["size"] == report["words_before"]:
            key = "dev_perplexity" if self.dev else "self_perplexity"
            report |= {f"{key}_before": before, key: after}
        return _reporting(packed, report)

    def judge(self, weighed: Weighed, packed: PackedModel, threshold: float) -> _Choice:
        """Measure a model on the dev text's known words, or else on the full model's own text."""
        if self.dev:
            result = evaluate_source(packed.open(), self.dev)
            return _Choice(packed, threshold, result.perplexity_known, result.perplexity)
        trie, arrays = weighed.table.trie, packed.model
        stored = unpack(trie.space, arrays, arrays.description, trie.words)
        perplexity = float(10 ** cross_entropy(stored, weighed.expected))
        return _Choice(packed, threshold, perplexity, perplexity)
