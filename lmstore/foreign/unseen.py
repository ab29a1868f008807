"""What an export gives to the pieces that a decoder may ask for, and that the model never saw."""

import numpy as np

from lmstore.smoothing.table import NEVER
from lmstore.tokens.special import EOS, UNK
from lmstore.workspace.column import Array


def unknown_logprob(unigrams: Array) -> np.float32:
    """The log10 probability that they share: that of <unk>, or failing that the rarest word's.

    Some decoders subtract the score, so one that stands for zero would become a huge reward.
    """
    if unigrams[UNK] > NEVER:
        return np.float32(unigrams[UNK])
    return np.float32(unigrams[EOS:].min(where=unigrams[EOS:] > NEVER, initial=0))
