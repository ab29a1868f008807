"""The best model that fits in a given size."""

from dataclasses import dataclass, replace

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.layouts.choice import Layout, unpack
from lmstore.layouts.codebook import make_codebooks
from lmstore.layouts.packed import Packed
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.smoothing.prune import Weighed, threshold_for
from lmstore.smoothing.refit import cross_entropy
from lmstore.tasks.drafts import Draft, Loaded
from lmstore.tasks.evaluate import evaluate_source
from lmstore.text.sources import TextSource
from lmstore.text.vocabulary import SPECIALS

BITS_TO_TRY = (8, 6, 5, 4)
# Room in the manifest for the report of what was chosen.
_REPORT_BYTES = 512
_CLOSE_ENOUGH = 0.985
_MOST_TRIALS = 12


@dataclass
class _Trial:
    weighed: Weighed
    draft: Draft
    threshold: float


def fit_size(
    model: Loaded, layout: Layout, max_bytes: int, dev: TextSource | None, weighed: Weighed | None
) -> Draft:
    """Keep `layout`'s bits if it has any. `weighed` is the model's, if that is already known."""
    room = max_bytes - _REPORT_BYTES
    own_bits = layout.bits or (model.layout or layout).bits
    whole = model.cut_to(model.table).draft(Layout(layout.name, own_bits))
    report = {"max_size": max_bytes, "bits": own_bits, "threshold": 0.0}
    report |= {
        "ngrams_before": sum(model.table.trie.sizes),
        "words_before": len(model.table.trie.words),
    }
    if whole.most_bytes() <= room:
        return replace(whole, training=model.training | {"budget": report})

    search = _Search(model, weighed or Weighed.of(model.table), layout, room, dev)
    before = search.perplexity(_Trial(search.full, whole, 0))
    del whole
    search.fit_vocabulary()
    best, after = None, np.inf
    for bits in [layout.bits] if layout.bits else BITS_TO_TRY:
        trial = search.largest(bits)
        perplexity = search.perplexity(trial)
        if perplexity >= after:
            break
        best, after = trial, perplexity
        if not trial.threshold:
            break
    assert best
    report |= {"bits": best.draft.model.description["bits"], "threshold": best.threshold}
    if len(search.full.table.trie.words) == report["words_before"]:
        key = "dev_perplexity" if dev else "self_perplexity"
        report |= {f"{key}_before": before, key: after}
    return replace(best.draft, training=best.draft.training | {"budget": report})


class _Search:
    def __init__(
        self, model: Loaded, full: Weighed, layout: Layout, room: int, dev: TextSource | None
    ) -> None:
        self.model, self.full, self.layout, self.room, self.dev = model, full, layout, room, dev
        self.vocabulary: Packed | None = None
        self.base_bytes = 0
        self.bytes_per_ngram = 3.0

    def fit_vocabulary(self) -> None:
        """Keep every word if the unigram model leaves a quarter of the room for longer n-grams."""
        full, size = self.full, len(self.full.table.trie.words)
        rarity = np.argsort(np.argsort(-full.flows.events[1][:], kind="stable"), kind="stable")
        empty = self._unigram_bytes(np.arange(size) < SPECIALS)
        if empty > self.room:
            raise OptionError(
                f"--max-size is too small: the smallest model needs {empty + _REPORT_BYTES:,} bytes"
            )
        kept, wanted = size, empty + (self.room - empty) * 3 // 4
        while True:
            words = (rarity < kept) | (np.arange(size) < SPECIALS)
            self.base_bytes = self._unigram_bytes(words)
            if self.base_bytes <= wanted:
                break
            kept = int(kept * 0.95 * (wanted - empty) / (self.base_bytes - empty))
        if not words.all():
            warn(f"only the {kept:,} likeliest of {size:,} words fit; the others become <unk>")
            self.full = full.restricted(words, full.table.trie.order)
        self.worth = self.full.worth()

    def _unigram_bytes(self, words: np.ndarray) -> int:
        unigrams = self.full.restricted(words, 1)
        self.vocabulary = pack_vocabulary(unigrams.table.trie.words, self.layout.name == "compact")
        return self._draft(unigrams, self.layout.bits or max(BITS_TO_TRY)).most_bytes()

    def _draft(self, weighed: Weighed, bits: int) -> Draft:
        codebooks = make_codebooks(weighed.table, bits, weighed.flows.histories)
        model = self.model.cut_to(weighed.table)
        return model.draft(Layout(self.layout.name, bits), codebooks, self.vocabulary)

    def _trial(self, count: int, bits: int) -> _Trial:
        threshold = threshold_for(self.worth, count)
        weighed = self.full.above(threshold, self.worth)
        return _Trial(weighed, self._draft(weighed, bits), threshold)

    def largest(self, bits: int) -> _Trial:
        """Size is nearly linear in the number of n-grams, so a few guesses close in on it."""
        total, spare = sum(self.full.table.trie.sizes[1:]), self.room - self.base_bytes
        fits, too_many, best = 0, total + 1, None
        for _ in range(_MOST_TRIALS):
            count = int(spare * (1 + _CLOSE_ENOUGH) / 2 / self.bytes_per_ngram)
            count = min(count, total)
            if not fits < count < too_many:
                count = (fits + too_many) // 2
            trial = self._trial(count, bits)
            size = trial.draft.most_bytes()
            self.bytes_per_ngram = max(size - self.base_bytes, 1) / max(count, 1)
            if size <= self.room:
                fits, best = count, trial
            else:
                too_many = count
            if too_many - fits <= 1 or _CLOSE_ENOUGH * self.room <= size <= self.room:
                break
        return best or self._trial(0, bits)

    def perplexity(self, trial: _Trial) -> float:
        """On the dev text, or else on the text that the full model itself would write."""
        if self.dev:
            return evaluate_source(trial.draft.open(), self.dev).perplexity
        trie, packed = trial.weighed.table.trie, trial.draft.model
        stored = unpack(trie.space, packed, packed.description, trie.words)
        return float(10 ** cross_entropy(stored, trial.weighed.flows))
