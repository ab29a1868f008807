"""The `verify` task: check a model's checksums and structure, and that it sums to 1."""

import random
from dataclasses import dataclass

import numpy as np

from lmstore.binding._trie import MappedTrie
from lmstore.binding.store import Store
from lmstore.counting.trie import Trie
from lmstore.layouts.counts import unpack_counts
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.predict.sampling import draw
from lmstore.predict.serving import serve
from lmstore.smoothing.normalize import context_sums
from lmstore.smoothing.table import BackoffTable, linear
from lmstore.tasks.io.model_files import ModelSource, kenlm_at, store_at
from lmstore.tasks.io.options import Resources
from lmstore.tasks.io.reading import load, load_store
from lmstore.tokens.special import BOS, EOS, spell
from lmstore.workspace.column import chunks

# ARPA files often keep four decimals, which moves a sum by a few parts in ten thousand.
TOLERANCE = 1e-3
_SAMPLED_STATES = 100


@dataclass(frozen=True)
class Verification:
    """What `verify` found in a file that is not damaged."""

    arrays: int
    """How many arrays had their checksums checked; 0 if the file is not a store."""
    contexts: int
    """How many contexts had their probabilities summed."""
    unnormalized: int
    """How many of those do not sum to 1, within `tolerance`."""
    tolerance: float
    """How far from 1 a sum may be. It is wider for a quantised model."""
    worst_sum: float
    """The sum that is furthest from 1."""
    worst_context: list[str]
    """The words of the context that has that sum."""


def verify(
    path: ModelSource,
    *,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Verification:
    """Check that a model's file is whole and its probabilities sum to 1; return a Verification.

    A damaged store raises ModelFileError. Contexts that do not sum to 1 are only counted. Where the
    contexts cannot be listed, as in a recipe's model, a sample of them is checked.

    Args:
        path: An open Model, or the path of a model in any format that `convert` reads.
        memory: The memory to stay within, in bytes or as a size such as "2G". The default is half
            of what is free. What does not fit goes to scratch files.
        threads: How many threads to use. The default is one for each core.
        temp_dir: The folder for scratch files. The default is the system's.
        progress: Whether to show progress on stderr.
    """
    store = store_at(path)
    if kenlm := kenlm_at(path):
        kenlm.read_ahead()
        kenlm.reader().verify()
        # The others' contexts cannot be listed, or not quickly.
        if not (kenlm.has_words and kenlm.reader().is_trie):
            return _verify_along_text(serve(kenlm), 0, _tolerance(kenlm.reader().bits))
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        if store:
            _check_structure(store)
            if not store.manifest.backoff_model:
                tolerance = _tolerance(store.manifest.model["bits"])
                return _verify_along_text(serve(store), len(store.entries), tolerance)
            if store.manifest.counts:
                unpack_counts(space, store, store.manifest.counts)
        loaded = load_store(space, store) if store else load(space, path)
        tolerance = _tolerance(loaded.layout.bits if loaded.layout else None)
        return _check_sums(loaded.table, len(store.entries) if store else 0, tolerance)


def _tolerance(bits: int | None) -> float:
    """Return how far from 1 a sum may be, when values are quantised to so many bits."""
    return min(max(TOLERANCE, 16 / 2**bits), 0.1) if bits else TOLERANCE


def _verify_along_text(model: Model, arrays: int, tolerance: float) -> Verification:
    """For a model whose states cannot be listed, check the sums along text that it writes."""
    predictor, context, generator = model.predictor(), ["<s>"], random.Random(0)
    sums: list[tuple[float, float, list[str]]] = []
    while len(sums) < _SAMPLED_STATES:
        logprobs = model.logprobs(predictor.state)
        total = float(np.delete(linear(logprobs), BOS).sum())
        sums.append((abs(total - 1), total, context))
        if (word := draw(logprobs, generator)) == EOS:
            predictor.end()
            context = ["<s>"]
        else:
            predictor.feed(word)
            spelling = model.vocab.word(word) if model.vocab.has_words else f"<word {word}>"
            context = [*context, spelling]
    wrong = sum(not error <= tolerance for error, _, _ in sums)
    return Verification(arrays, len(sums), wrong, tolerance, *max(sums)[1:])


def _check_structure(store: Store) -> None:
    store.check()
    store.mapped().verify_words()
    if store.manifest.backoff_model:
        MappedTrie(store, store.manifest.backoff_model).verify()


def _check_sums(table: BackoffTable, arrays: int, tolerance: float) -> Verification:
    contexts = unnormalized = 0
    worst = 0.0, 1.0, 0, 0
    for length, sums in context_sums(table).items():
        for where in chunks(len(sums)):
            part = sums[where]
            errors = np.abs(part - 1)
            if length:
                # Nothing follows </s>, and toolkits give it any weight.
                errors[table.trie.levels[length].words[where] == EOS] = 0
            contexts += len(part)
            unnormalized += int(np.count_nonzero(errors > tolerance))
            at = int(errors.argmax())
            worst = max(worst, (float(errors[at]), float(part[at]), length, where.start + at))
    _, total, length, place = worst
    context = _spell_ngram(table.trie, length, place)
    return Verification(arrays, contexts, unnormalized, tolerance, total, context)


def _spell_ngram(trie: Trie, order: int, place: int) -> list[str]:
    ids = next(ids[place - at.start] for at, ids in trie.rows(order) if place < at.stop)
    return [spell(trie.words[word]) for word in ids]
