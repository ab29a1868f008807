"""CTC decoding by its definition, and made-up emissions. Nothing here imports lmstore."""

import math
from collections import Counter, defaultdict
from itertools import groupby, product

import numpy as np

LETTERS = ["", " ", *"abcdefghijklmnopqrstuvwxyz'"]


def random_frames(seed, frames, labels, spread=2.0):
    """Log probabilities."""
    logits = np.random.default_rng(seed).normal(0, spread, (frames, labels))
    return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))


def spoken(pieces, labels=LETTERS, blank="", noise=0.0, seed=0):
    """Logits with a frame for each piece, and a blank after it. A tuple is pieces that tie, but
    for a slight lead of the first."""
    logits = np.random.default_rng(seed).normal(0, noise, (2 * len(pieces), len(labels)))
    logits[1::2, labels.index(blank)] += 8
    for frame, piece in enumerate(pieces):
        for place, each in enumerate(piece if isinstance(piece, tuple) else [piece]):
            logits[2 * frame, labels.index(each)] += 8 - 0.2 * place
    return logits.astype(np.float32)


def text_masses(frames, texts, blank_penalty=0.0):
    """The ln probability of each word sequence, summed over every alignment.

    `texts` has what each label writes, with "" for the blank."""
    masses = defaultdict(float)
    for path in product(range(len(texts)), repeat=len(frames)):
        words = "".join(texts[label] for label, _ in groupby(path)).split()
        penalty = blank_penalty * sum(not texts[label] for label in path)
        masses[tuple(words)] += math.exp(frames[range(len(frames)), path].sum() - penalty)
    return {words: math.log(mass) for words, mass in masses.items()}


class LetterModel:
    """A Kneser-Ney 5-gram of the bytes of some words, with one discount."""

    def __init__(self, words):
        grams = Counter(gram for word in words for gram in self._grams(word))
        self.counts = defaultdict(dict)
        while grams:
            for gram, count in grams.items():
                self.counts[gram[:-1]][gram[-1]] = count
            grams = Counter(gram[1:] for gram in grams if len(gram) > 1)

    @staticmethod
    def _grams(word):
        padded = b"    " + word.encode() + b" "
        return [padded[at : at + 5] for at in range(len(padded) - 4)]

    def _probability(self, gram):
        lower = self._probability(gram[1:]) if len(gram) > 1 else 1 / 256
        if not (after := self.counts.get(gram[:-1])):
            return lower
        kept = max(after.get(gram[-1], 0) - 0.85, 0)
        return (kept + 0.85 * len(after) * lower) / sum(after.values())

    def ln_probability(self, word):
        return sum(math.log(self._probability(gram)) for gram in self._grams(word))
