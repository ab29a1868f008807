"""Made-up output of a CTC acoustic model, for the adapters' tests."""

import numpy as np

LABELS = ["", " ", *"abcdefghijklmnopqrstuvwxyz'"]


def noisy_emissions(text: str, seed: int) -> np.ndarray:
    """Log probabilities that spell the text, a blank after each letter, under enough noise
    that a decoder needs its language model."""
    labels = [
        index for letter in text + " " if letter in LABELS for index in (LABELS.index(letter), 0)
    ]
    logits = np.random.default_rng(seed).normal(0, 1.6, (len(labels), len(LABELS)))
    logits[np.arange(len(labels)), labels] += 6.5
    return (logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))).astype(np.float32)
