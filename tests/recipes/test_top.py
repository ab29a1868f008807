"""A recipe's `top` skips most words by bounds, and must still be exact."""

import random

import numpy as np
import pytest
from recipes import RECIPES

pytestmark = pytest.mark.filterwarnings("ignore::lmstore.ModelWarning")

WORDS = [f"{'abc'[n % 3]}{'xy'[n // 3 % 2]}{n}" for n in range(2500)]


def sentences(seed, count):
    """Some rare words follow just one other, and some belong to a stretch of the text."""
    rng, shares = random.Random(seed), 1 / np.arange(1, len(WORDS) + 1)
    for line in range(count):
        words = []
        for number in rng.choices(range(len(WORDS)), shares, k=6):
            words += [WORDS[number], *[WORDS[-number]] * (number % 7 == 3)]
        yield " ".join([*words, WORDS[1500 + 100 * seed + line // 40]])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in RECIPES),
        ("best", {"layout": "tiny"}),
        ("best", {"bits": 4}),
        ("mixed-order-trigram", {"bits": 4}),
    ],
    ids=str,
)
def test_top_is_the_head_of_the_distribution(name, options, trained):
    text = [*sentences(0, 1500), " ".join(WORDS)]
    model = trained(text, recipe=name, settings=RECIPES[name], **options)
    predictor, spellings = model.predictor(), np.array(list(model.vocab))
    for place, word in enumerate(" ".join(sentences(1, 25)).split()):
        prefix, count = word[: place % 3], (1, 3, 10, 3)[place % 4]
        scores = model.logprobs(predictor.state)[np.char.startswith(spellings, prefix)]
        found = predictor.top(count, prefix)
        expected = np.sort(scores)[::-1][:count]
        assert [score for _, score in found] == pytest.approx(expected, abs=1e-5)
        assert [predictor.peek(each) for each, _ in found] == pytest.approx(expected, abs=1e-5)
        assert len({each for each, _ in found if each.startswith(prefix)}) == count
        predictor.feed(word)
