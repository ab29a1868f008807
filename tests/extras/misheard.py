"""CTC emissions with one letter misheard, which only a language model can put right."""

import numpy as np
from emissions import LABELS

SPOKEN = "the ferry leaves the north quay at six"
HEARD = "the berry leaves the north quay at six"


def frames_of(text):
    """Each letter's label, with a blank after it."""
    return [LABELS.index(label) for letter in text + " " for label in (letter, "")]


_weights = np.full((len(frames_of(SPOKEN)), len(LABELS)), 1e-6)
_frames = np.arange(len(_weights))
_weights[_frames, frames_of(SPOKEN)] += 0.4
_weights[_frames, frames_of(HEARD)] += 0.6
EMISSIONS = np.log(_weights / _weights.sum(axis=1, keepdims=True)).astype(np.float32)
ACOUSTIC_SCORE = float(EMISSIONS[_frames, frames_of(SPOKEN)].sum())
