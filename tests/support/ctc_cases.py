"""Decoders and clear emissions for the tests of labels, units and scripts."""

import math
from collections import defaultdict
from itertools import groupby, pairwise, product

import numpy as np

from lmstore.decode import CTCDecoder

LN_10 = math.log(10)
PROSE = [
    "the ferry left the harbour at noon",
    "the old boat is in the shed",
    "is the shed open",
    "yes the shed is open",
    "we don't know the way to the quay",
    "a quick brown fox jumps over the lazy dog",
    "the boat left at six",
    "we saw the old ferry at the quay",
]


def exact_decoder(model, labels, **settings):
    """One that prunes nothing, and whose scores are the plain sum that an oracle can work out."""
    plain = {"weight": 1, "word_bonus": 0, "blank_penalty": 0, "threshold": None}
    return CTCDecoder(model, labels, **{"beam_width": 10_000} | plain | settings)


def said(pieces, labels, sure=0.99):
    """Log probabilities with a frame for each piece, and a blank after it. A tuple is pieces that
    tie, but for a slight lead of the first."""
    rows = np.full((2 * len(pieces), len(labels)), 1e-9)
    rows[0::2, labels.index("")], rows[1::2, labels.index("")] = 1 - sure, 1
    for row, piece in zip(rows[::2], pieces, strict=True):
        rivals = piece if isinstance(piece, tuple) else (piece,)
        shares = 0.9 ** np.arange(len(rivals))
        row[[labels.index(each) for each in rivals]] = sure * shares / shares.sum()
    return np.log(rows).astype(np.float32)


def in_doubt(text, *rivals):
    """The characters of a text, with each ? in turn replaced by the characters of a rival."""
    doubts = map(tuple, rivals)
    return [next(doubts) if character == "?" else character for character in text]


def heard(decoder, pieces, *arguments, sure=0.99):
    """The best text for some clear pieces."""
    return decoder.decode(said(pieces, list(decoder.labels), sure), *arguments)[0].text


def label_masses(frames, labels):
    """The probability of each sequence of labels, summed over every alignment."""
    masses = defaultdict(float)
    for path in product(range(len(labels)), repeat=len(frames)):
        sequence = tuple(labels[label] for label, _ in groupby(path) if labels[label])
        masses[sequence] += math.exp(frames[range(len(frames)), path].sum())
    return masses


def cuts(sequence):
    """Every way to cut a sequence into parts."""
    if not sequence:
        yield ()
        return
    for is_cut in product([False, True], repeat=len(sequence) - 1):
        places = [0, *(i + 1 for i, cut in enumerate(is_cut) if cut), len(sequence)]
        yield tuple(sequence[start:stop] for start, stop in pairwise(places))


def streamed(decoder, frames, size, hotwords=None):
    """The words that settled, chunk by chunk, and the transcript of the rest."""
    stream, settled = decoder.stream(hotwords), []
    for start in range(0, len(frames), size):
        settled += stream.push(frames[start : start + size])
        assert stream.partial.state is None
    return settled, stream.finish()
