"""Draw words from a model."""

import math
import random

import numpy as np
from numpy.typing import NDArray

from lmstore.errors import OptionError
from lmstore.messages import Option
from lmstore.predict._model import Model
from lmstore.predict._state import State
from lmstore.tokens.special import BOS, EOS


def sample(
    model: Model, state: State, seed: int | random.Random | None, temperature: float, max_words: int
) -> list[str]:
    if not 0 < temperature < math.inf:
        raise OptionError(Option("temperature") + f" must be above 0, not {temperature}")
    # Python promises this generator's sequence across versions; numpy does not.
    generator = seed if isinstance(seed, random.Random) else random.Random(np.asarray(seed).item())
    words: list[str] = []
    while len(words) < max_words:
        word = draw(model.logprobs(state), generator, temperature)
        if word == EOS:
            break
        words.append(model.vocab.word(word))
        state = model.advance(state, word)[1]
    return words


def draw(logprobs: NDArray[np.float32], generator: random.Random, temperature: float = 1) -> int:
    """The id of one word, drawn from a whole distribution. It is never that of <s>."""
    logs = logprobs.astype(np.float64)
    logs[BOS] = -np.inf
    totals = np.cumsum(np.exp((logs - logs.max()) * (math.log(10) / temperature)))
    return int(np.searchsorted(totals[:-1], generator.random() * totals[-1], "right"))
