"""What neural decoders and keyboards ask for."""

import random
from collections import Counter

import numpy as np
import pytest
from oracle import KneserNey
from samples import random_text, run, spelling, states_along

import lmstore

ORACLE = KneserNey(random_text(0), 3)


@pytest.mark.parametrize("size", [0, 3, 60])
def test_a_batch_of_states_into_the_callers_array(small_path, size):
    model = lmstore.open(small_path)
    histories, states = zip(*states_along(model, random_text(1, 3)), strict=True)
    tokens = [spelling(number) for number in reversed(range(size))]
    out = np.zeros((len(states), size + 5), np.float32)[:, :size]
    assert model.logprobs(states, out, ids=model.vocab.ids(tokens)) is out
    expected = [[ORACLE.logprob(history, token) for token in tokens] for history in histories]
    assert out == pytest.approx(np.array(expected), abs=1e-5)
    assert np.array_equal(model.logprobs(states[2], ids=tokens), out[2])
    assert np.array_equal(model.logprobs(states)[:, model.vocab.ids(tokens)], out)


def test_an_unfit_array_is_refused(small_path):
    model = lmstore.open(small_path)
    size = len(model.vocab)
    for out in (
        np.zeros(size),
        np.zeros(size - 1, "f4"),
        np.zeros(2 * size, "f4")[::2],
        [0] * size,
    ):
        with pytest.raises(lmstore.QueryError, match="out must be"):
            model.logprobs(model.start(), out)


@pytest.mark.parametrize("temperature", [1, 0.5])
def test_samples_follow_the_model(small_path, temperature):
    model, generator = lmstore.open(small_path), random.Random(0)
    draws = [
        model.sample(model.start(), generator, temperature=temperature, max_words=1)
        for _ in range(4000)
    ]
    counts = Counter(words[0] if words else "</s>" for words in draws)
    weights = {
        word: ORACLE.probability(("<s>",), word) ** (1 / temperature) for word in ORACLE.words
    }
    for word, weight in weights.items():
        assert counts[word] / 4000 == pytest.approx(weight / sum(weights.values()), abs=0.025)


def test_a_seed_repeats_the_sample(small_path):
    first, again, other = (
        run("predict", small_path, "a", "--sample", 9, "--seed", n).stdout for n in (1, 1, 2)
    )
    assert first == again != other
    assert first.count("\n") == 9
