import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from oracle import Arpa, KneserNey, arpa_text
from samples import random_entries, random_text, run, states_along, total_probability

import lmstore
from lmstore.layouts.choice import Layout
from lmstore.smoothing.expected_counts import stationary_counts
from lmstore.smoothing.normalize import normalized
from lmstore.smoothing.prune import Weighed
from lmstore.tasks.io.reading import load
from lmstore.workspace.space import Workspace

TEXT = random_text(2, 60, words=6)


def ngrams_of(trie, order):
    rows = np.concatenate([ids for _, ids in trie.rows(order)])
    return [tuple(trie.words[word].decode() for word in row) for row in rows]


def stationary(oracle):
    """The share of each full history, by running the Markov chain itself."""
    shares, steps = {("<s>",): 1.0}, {}
    for _ in range(200):
        following = defaultdict(float)
        for history, share in shares.items():
            if history not in steps:
                steps[history] = {w: oracle.probability(history, w) for w in oracle.words}
            for word, probability in steps[history].items():
                after = ("<s>",) if word == "</s>" else oracle.context([*history, word])
                following[after] += share * probability
        shares = following
    return shares


def test_expected_counts_equal_the_markov_chain(trained):
    oracle, expected = KneserNey(TEXT, 3), Counter()
    for history, share in stationary(oracle).items():
        for word in oracle.words:
            for start in range(len(history) + 1):
                expected[(*history[start:], word)] += share * oracle.probability(history, word)
    table = load(Workspace(), trained(TEXT).path).table
    found = stationary_counts(table, rounds=40)
    for order in (1, 2, 3):
        wanted = [expected[ngram] for ngram in ngrams_of(table.trie, order)]
        assert found.events[order][:] == pytest.approx(wanted, abs=1e-6)


def test_worth_is_the_relative_entropy_of_dropping_one_ngram(trained):
    oracle = KneserNey(TEXT, 3)
    shares = stationary(oracle)
    table = load(Workspace(), trained(TEXT).path).table
    worth = Weighed(table, stationary_counts(table, rounds=40)).worth()[3][:]
    for (*context, dropped), nats in zip(ngrams_of(table.trie, 3), worth, strict=True):
        context = tuple(context)
        backing_off = oracle.words - set(oracle.followers[context]) | {dropped}
        before = {word: oracle.probability(context, word) for word in backing_off}
        lower = {word: oracle.probability(context[1:], word) for word in backing_off}
        weight = sum(before.values()) / sum(lower.values())
        divergence = sum(p * math.log(p / (weight * lower[word])) for word, p in before.items())
        assert nats == pytest.approx(shares[context] * divergence, abs=1e-6)


def test_a_lower_order_is_the_marginal_of_the_full_model(trained, tmp_path):
    oracle = KneserNey(TEXT, 3)
    lmstore.prune(trained(TEXT).path, tmp_path / "1.lms", order=1)
    model, shares = lmstore.open(tmp_path / "1.lms"), stationary(oracle)
    for word in oracle.words:
        marginal = sum(share * oracle.probability(h, word) for h, share in shares.items())
        assert 10 ** model.predictor().feed(word) == pytest.approx(marginal, rel=0.01)


@pytest.mark.parametrize(
    "options",
    [{"threshold": 1e-3}, {"threshold": 10}, {"order": 2}, {"vocab": ["b", "é", "absent"]}],
    ids=str,
)
@pytest.mark.parametrize("source", ["trained", "imported"])
def test_pruned_models_sum_to_one(trained, imported, tmp_path, value_layout, source, options):
    full = (
        trained(random_text(0), 4)
        if source == "trained"
        else imported(arpa_text(random_entries(0)))
    )
    summary = lmstore.prune(full.path, tmp_path / "out.lms", layout=value_layout, **options)
    assert sum(summary.ngrams) < sum(lmstore.info(full.path)["ngrams"])
    model = lmstore.open(tmp_path / "out.lms")
    for _, state in states_along(model, random_text(0)[:30]):
        assert total_probability(model, state) == pytest.approx(1, abs=1e-4)
        assert np.delete(model.logprobs(state), 1).min() > -20
    if "vocab" in options:
        assert set(model.vocab) == {"<unk>", "<s>", "</s>", "b", "é"}


def test_refitting_beats_renormalising_alone(real, tmp_path):
    lmstore.prune(real / "model.lms", tmp_path / "small.lms", threshold=2e-5)
    lmstore.convert(tmp_path / "small.lms", tmp_path / "small.arpa")
    lmstore.convert(real / "model.lms", tmp_path / "full.arpa")
    kept, full = (
        Arpa((tmp_path / f"{name}.arpa").read_text("utf-8")) for name in ("small", "full")
    )
    (tmp_path / "plain.arpa").write_text(
        arpa_text({n: full.entries[n] for n in kept.entries}), "utf-8"
    )
    plain = load(Workspace(), tmp_path / "plain.arpa")
    plain.table = normalized(plain.table.trie, plain.table.logprobs)
    plain.packed(Layout()).write(tmp_path / "plain.lms")
    ours, theirs = (
        lmstore.evaluate(tmp_path / f"{n}.lms", real / "test.txt") for n in ("small", "plain")
    )
    assert ours.perplexity < theirs.perplexity


def test_min_count_equals_the_oracle(trained, layout):
    text = random_text(3, 300)
    model, oracle = (
        trained(text, 4, min_count=[1, 2, 3], layout=layout),
        KneserNey(text, 4, [1, 2, 3, 3]),
    )
    assert model.score_many(text) == pytest.approx([sum(oracle.scores(s)) for s in text], abs=1e-4)
    assert lmstore.info(model.path)["ngrams"][3] == sum(
        len(g) == 4 and n > 2 for g, n in oracle.raw.items()
    )
    assert "c" not in trained(["a a b b c"], min_count=2).vocab
    with pytest.raises(lmstore.OptionError, match="must not fall"):
        trained(text, min_count=[1, 3, 2])


def test_a_size_budget(real, trained):
    perplexities = []
    for size in (200_000, 330_000, 500_000, 5_000_000):
        model = trained(real / "train.txt", max_size=size)
        facts = lmstore.info(model.path)
        assert facts["bytes"] <= size
        assert facts["bytes"] > 0.85 * size or facts["training"]["budget"]["threshold"] == 0
        perplexities.append(lmstore.evaluate(model, real / "test.txt").perplexity)
    assert perplexities == sorted(perplexities, reverse=True)
    assert facts["bits"] is None


def test_a_budget_too_small_for_the_vocabulary(real, tmp_path):
    with pytest.warns(lmstore.ModelWarning, match="likeliest of"):
        assert (
            lmstore.prune(real / "model.lms", tmp_path / "m.lms", max_size="60kB").bytes <= 60_000
        )
    assert "the" in lmstore.open(tmp_path / "m.lms").vocab
    with pytest.raises(lmstore.OptionError, match="too small"):
        lmstore.prune(real / "model.lms", tmp_path / "m.lms", max_size="3kB")


def test_the_budget_says_what_it_chose_and_cost(real, tmp_path):
    dev = (real / "dev.txt").read_bytes()
    done = run(
        "prune",
        real / "model.lms",
        "-o",
        tmp_path / "m.lms",
        "--max-size",
        "0.3MB",
        "--dev",
        "-",
        stdin=dev,
    )
    before, after = (
        lmstore.evaluate(path, real / "dev.txt")
        for path in (real / "model.lms", tmp_path / "m.lms")
    )
    assert f"perplexity {before.perplexity:.2f} to {after.perplexity:.2f}" in done.stderr
    assert f"chose {lmstore.info(tmp_path / 'm.lms')['bits']} bits" in done.stderr
