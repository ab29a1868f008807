"""Every way of asking gives the dictionary oracle's answer."""

import random
from collections import defaultdict

import numpy as np
import pytest
from oracle import Arpa, KneserNey, arpa_text
from samples import random_entries, random_text, states_along, total_probability

import lmstore

CASES = [("trained", order) for order in (1, 2, 3, 5, 20)] + [
    ("gappy", order) for order in (2, 4, 5)
]


@pytest.fixture(params=CASES, ids=str)
def case(request, trained, imported, layout):
    kind, order = request.param
    if kind == "trained":
        text = random_text(
            order, longest=9 if order < 20 else 30, sentences=120 if order < 20 else 40
        )
        queries = text[:6] + random_text(99, 12, words=45)
        return trained(text, order, layout=layout), KneserNey(text, order), queries
    if layout == "tiny":
        # An ARPA file has no counts, so truncation makes the gaps.
        text, least = random_text(order), [1] + [2] * (order - 1)
        model = trained(text, order, layout=layout, min_count=least)
        return model, KneserNey(text, order, least), text[:6] + random_text(98, 12, words=45)
    entries = random_entries(order, order)
    queries = [" ".join(w for w in ngram if w not in ("<s>", "</s>")) for ngram in entries]
    text = arpa_text(entries)
    return imported(text, layout=layout), Arpa(text), queries + random_text(98, 12, words=8)


@pytest.mark.parametrize(("bos", "eos"), [(True, True), (False, False)])
def test_scores_equal_the_oracle(case, bos, eos):
    model, oracle, queries = case
    for line in queries:
        scores = [logprob for _, logprob, _ in model.score_words(line, bos, eos)]
        assert scores == pytest.approx(oracle.scores(line, bos, eos), abs=2e-5)


def test_whole_distributions_equal_the_oracle(case):
    model, oracle, queries = case
    words = [word for word in model.vocab if word != "<s>"]
    assert set(words) == oracle.words
    for history, state in states_along(model, queries[4:8]):
        expected = [oracle.logprob(history, word) for word in words]
        assert np.delete(model.logprobs(state), 1) == pytest.approx(expected, abs=2e-5)


def test_batch_equals_streaming_exactly(case):
    model, _, queries = case
    queries = [*queries, " ".join(queries * 8)]
    predictor, totals = model.predictor(), []
    for line in queries:
        state, steps = model.start(), []
        for word in line.split():
            peeked = predictor.peek(word)
            logprob, state = model.advance(state, model.vocab.id(word))
            assert predictor.feed(word) == peeked == logprob
            assert predictor.state == state
            steps.append(logprob)
        totals.append(sum([*steps, predictor.end()]))
    assert [model.score(line) for line in queries] == pytest.approx(totals, abs=1e-9)
    assert model.score_many(queries) == pytest.approx(totals, abs=1e-9)
    assert model.score_many(iter(queries * 50), threads=3) == pytest.approx(totals * 50, abs=1e-9)
    assert predictor.logprob == pytest.approx(sum(totals))


def test_advance_many_equals_advance(case):
    model, _, queries = case
    states = [state for _, state in states_along(model, queries)]
    ids = np.random.default_rng(0).integers(len(model.vocab), size=len(states))
    logprobs, following = model.advance_many(states, ids)
    expected = [model.advance(state, word) for state, word in zip(states, ids, strict=True)]
    assert list(zip(logprobs.tolist(), following, strict=True)) == expected


def test_top_equals_a_full_sort(case):
    model, _, queries = case
    rng = random.Random(0)
    for _, state in states_along(model, queries):
        scored = [(word, model.advance(state, word)[0]) for word in model.vocab if word != "<s>"]
        scored.sort(key=lambda pair: -pair[1])
        k, prefix = rng.choice([0, 1, 3, 10, 1000]), rng.choice(["", "", "a", "b", "bé", "<", "z"])
        assert model.top(state, k, prefix) == [p for p in scored if p[0].startswith(prefix)][:k]


def test_equal_states_score_alike(case):
    model, oracle, queries = case
    groups = defaultdict(set)
    for history, state in states_along(model, queries + random_text(5, 40)):
        groups[state].add(oracle.context(history))
    for first, *others in groups.values():
        for other in others[:2]:
            for words in random_text(7, 3, longest=4):
                *more, last = words.split()
                expected = oracle.logprob([*first, *more], last)
                assert oracle.logprob([*other, *more], last) == pytest.approx(expected)


def test_arpa_round_trip(case, layout, tmp_path, imported):
    model, oracle, queries = case
    lmstore.convert(model.path, tmp_path / "out.arpa")
    text = (tmp_path / "out.arpa").read_text("utf-8")
    exported, again = Arpa(text), imported(text)
    assert list(again.vocab) == list(model.vocab)
    for line in queries:
        assert exported.scores(line) == pytest.approx(oracle.scores(line), abs=2e-5)
        # The tiny layout works its scores out, and rounds them otherwise.
        error = 1e-5 if layout == "tiny" else 0
        assert again.score_words(line) == [
            (word, pytest.approx(score, rel=0, abs=error), matched)
            for word, score, matched in model.score_words(line)
        ]


@pytest.mark.parametrize("order", [1, 2, 4, 12])
@pytest.mark.parametrize("text", [random_text(1), ["a"], ["a a a a"] * 50, ["<unk> b", "<s> </s>"]])
def test_every_state_sums_to_one(trained, layout, text, order):
    model = trained(text, order, layout=layout)
    for _, state in states_along(model, [*text[:10], "a zebra a"]):
        assert total_probability(model, state) == pytest.approx(1, abs=1e-5)


def test_a_state_forgets_what_cannot_matter(trained, layout):
    model = trained(["a x y", "b x y", "c", "d"], 4, layout=layout)
    *_, (_, after_c) = states_along(model, ["c x"])
    *_, (_, after_d) = states_along(model, ["d x"])
    *_, (_, after_a) = states_along(model, ["a x"])
    assert after_c == after_d != after_a
    assert hash(after_c) == hash(after_d)
    assert model.advance(after_a, "unheard")[1] == model.start(bos=False)


def test_top_on_real_text(real, trained, layout):
    model = trained(real / "train.txt", layout=layout)
    words = np.array(list(model.vocab))
    for _, state in states_along(model, ["the state of our union is strong and zzz"]):
        scores = model.logprobs(state)
        for prefix in ("", "s", "pre", "constitu"):
            allowed = np.flatnonzero(np.char.startswith(words, prefix) & (words != "<s>"))
            best = allowed[np.argsort(-scores[allowed], kind="stable")[:10]]
            assert model.top(state, 10, prefix) == list(zip(words[best], scores[best], strict=True))
