"""Draw words from a model."""

import math
import random

import numpy as np

from lmstore.errors import OptionError
from lmstore.predict._model import Model
from lmstore.predict._state import State
from lmstore.tokens.special import BOS, EOS


def sample(
    model: Model, state: State, seed: int | random.Random | None, temperature: float, max_words: int
) -> list[str]:
    if not 0 < temperature < math.inf:
        raise OptionError(f"--temperature must be above 0, not {temperature}")
    # Python promises this generator's sequence across versions; numpy does not.
    generator = seed if isinstance(seed, random.Random) else random.Random(np.asarray(seed).item())
    words: list[str] = []
    while len(words) < max_words:
        logprobs = model.logprobs(state).astype(np.float64)
        logprobs[BOS] = -np.inf
        totals = np.cumsum(np.exp((logprobs - logprobs.max()) * (math.log(10) / temperature)))
        word = int(np.searchsorted(totals[:-1], generator.random() * totals[-1], "right"))
        if word == EOS:
            break
        words.append(model.vocab.word(word))
        state = model.advance(state, word)[1]
    return words
