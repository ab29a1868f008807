"""What must hold for every built-in recipe."""

import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
from expected import FALLBACKS
from recipes import RECIPES, documents, walk
from samples import arrays, damage, total_probability

import lmstore
from lmstore.decode import Decoder, Lattice

pytestmark = FALLBACKS

TRAIN, DEV, TEST = documents(0), documents(1), documents(2, 2, 22)


@pytest.fixture(scope="module", params=RECIPES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def model(name, tmp_path_factory):
    path = tmp_path_factory.mktemp(name) / "model.lms"
    lmstore.train(TRAIN, path, recipe=name, settings=RECIPES[name], dev=DEV)
    return lmstore.open(path)


def test_every_state_sums_to_one(model):
    """One word at a time too, which shows that no part sees the word that it predicts."""
    odd = model.advance(model.advance(model.start(), "</s>")[1], "<s>")[1]
    for state in [model.start(bos=False), odd, *(state for *_, state in walk(model, TEST))]:
        scores = [model.advance(state, word)[0] for word in range(len(model.vocab))]
        assert model.logprobs(state) == pytest.approx(scores, abs=1e-4)
        assert total_probability(model, state) == pytest.approx(1, abs=1e-4)
        assert np.delete(scores, 1).min() > -20


def test_streaming_equals_batch(model):
    steps = [
        (state, word, model.advance(state, word)[0]) for _, _, word, state in walk(model, TEST)
    ]
    states, words, scores = zip(*steps, strict=True)
    assert lmstore.evaluate(model, TEST).logprob == pytest.approx(sum(scores), abs=1e-6)
    assert model.advance_many(states, words)[0].tolist() == list(scores)
    alone = [lmstore.evaluate(model, [line]).logprob for line in TEST[:20]]
    assert model.score_many(TEST[:20] * 30, threads=2) == pytest.approx(alone * 30, abs=1e-6)


def test_top(model):
    for *_, state in list(walk(model, TEST))[::9]:
        scores = dict(zip(model.vocab, model.logprobs(state).tolist(), strict=True))
        expected = sorted((s for word, s in scores.items() if word.startswith("a")), reverse=True)
        assert [score for _, score in model.top(state, 5, "a")] == pytest.approx(
            expected[:5], abs=1e-4
        )
        assert model.top(state, 1)[0][1] == pytest.approx(max(scores.values()), abs=1e-5)


def test_the_decoder_equals_exhaustive_search(model):
    texts = [
        f"{a} {b} {c} {d}" for a in "ab" for b in ("t0x", "é") for c in "ab" for d in ("t0x", "a")
    ]
    slots = [dict.fromkeys(column, 1) for column in zip(*map(str.split, texts), strict=True)]
    found = Decoder(model, stack_size=None).decode(Lattice.from_slots(slots), 4)
    assert [h.score for h in found] == pytest.approx(
        sorted(model.score_many(texts))[:-5:-1], abs=1e-5
    )


def test_a_saved_state_goes_on_in_another_process(model):
    primed = model.predictor()
    primed.prime("\n".join(TEST[:20]) + "\na")
    saved = primed.state.to_bytes()
    assert model.restore(saved) == pickle.loads(pickle.dumps(primed.state)) == primed.state
    assert hash(model.restore(saved)) == hash(primed.state)
    code = """import sys, lmstore
p = lmstore.open(sys.argv[1]).predictor()
p.state = p.model.restore(sys.stdin.buffer.read())
print([p.feed(word) for word in "b t2x a t2y".split()], "numpy" in sys.modules)"""
    printed = subprocess.check_output([sys.executable, "-P", "-c", code, model.path], input=saved)
    assert printed.decode() == f"{[primed.feed(word) for word in 'b t2x a t2y'.split()]} False\n"
    for damaged in (saved[:-1], b"", saved[:25] + b"\xff" + saved[26:]):
        with pytest.raises(lmstore.QueryError, match="damaged"):
            model.restore(damaged)


def test_training_is_seeded_and_layouts_agree(name, model, trained, tmp_path):
    assert arrays(
        trained(TRAIN, recipe=name, settings=RECIPES[name], dev=DEV, threads=1).path
    ) == arrays(model.path)
    expected = lmstore.evaluate(model, TEST).logprob
    lmstore.convert(model.path, tmp_path / "compact.lms", layout="compact")
    assert lmstore.evaluate(tmp_path / "compact.lms", TEST).logprob == expected
    small = trained(TRAIN, recipe=name, settings=RECIPES[name], dev=DEV, bits=8)
    assert lmstore.evaluate(small, TEST).logprob == pytest.approx(expected, rel=0.005)
    assert lmstore.verify(small.path).unnormalized == 0
    with pytest.raises(lmstore.OptionError, match="no exact ARPA form"):
        lmstore.convert(model.path, tmp_path / "model.arpa")


@pytest.mark.parametrize(
    "text", [["a"], ["<s> </s>"], ["a b a <unk>"] * 30, [" ".join(TRAIN)]], ids=range(4)
)
def test_degenerate_text_with_no_dev(name, trained, text):
    model = trained(text, recipe=name)
    for *_, state in walk(model, ["a b zebra a", "a b"]):
        assert total_probability(model, state) == pytest.approx(1, abs=1e-4)
        assert np.delete(model.logprobs(state), 1).min() > -30


def test_branches_cannot_see_each_other(model):
    rng, words = random.Random(0), list(model.vocab)[3:]
    branches = [(model.predictor(), [])]
    for _ in range(900):
        predictor, history = rng.choice(branches[-3:])
        if rng.random() < 0.03:
            branches.append((predictor.fork(), list(history)))
        history.append(rng.choice(words))
        predictor.feed(history[-1])
    for predictor, history in branches:
        fresh = model.predictor()
        fresh.prime(" ".join(history))
        assert fresh.state == predictor.state
        assert np.array_equal(model.logprobs(fresh.state), model.logprobs(predictor.state))


@pytest.mark.slow
def test_damage_never_crashes(model, tmp_path):
    lmstore.convert(model.path, tmp_path / "compact.lms", bits=6)
    for path in (model.path, tmp_path / "compact.lms"):
        assert min(damage(path, 25)) > 0
