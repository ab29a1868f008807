import json
import math
import warnings
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from expected import FALLBACKS
from oracle import by_context, count
from samples import random_text, run, states_along, total_probability, write_lines

import lmstore
from lmstore.smoothing.estimators import ESTIMATORS

pytestmark = FALLBACKS

# Unigrams: a 4, b 2, c 1, </s> 3 (N = 10), and <unk> never, so the uniform share is 1/5.
# Bigrams: <s> a 2, a b 2, b </s> 2; and once each: <s> c, c a, a a, a </s>.
TINY = ["a b", "a a b", "c a"]
FORMS = [(name, form) for name, kind in ESTIMATORS.items() for form in kind.choices["form"]]
LN = math.log


def absolute(counts, discount):
    """p(b) and p(c) from unigram counts in the order a, b, c, </s>."""
    uniform = discount * sum(n > 0 for n in counts) / 5
    return [(max(n - discount, 0) + uniform) / sum(counts) for n in counts[1:3]]


def after_a(own, left_over, unigrams):
    return [own + left_over * unigrams[0], left_over * unigrams[1]]


# P(b | a) and P(c | a), worked out from each equation. After a: b 2, a 1, </s> 1.
# The bigrams' closed-form discount is n1 / (n1 + 2 n2) = 4 / 10.
WORKED = {
    "absolute": ({}, after_a(1.6 / 4, 1.2 / 4, absolute([4, 2, 1, 3], 1 / 3))),
    "kn": ({}, after_a(1.6 / 4, 1.2 / 4, absolute([3, 1, 1, 2], 2 / 4))),
    "singleton": ({}, after_a(1.6 / 4, 1.2 / 4, absolute([2, 0, 1, 1], 2 / 4))),
    "modified-kn": (
        {"discounts": [0.5, 0.8, 1]},
        after_a(1.2 / 4, 1.8 / 4, [(0.5 + 2.8 / 5) / 7] * 2),
    ),
    "linear": ({"weight": 0.25}, after_a(0.75 / 2, 0.25, [0.15 + 0.05, 0.075 + 0.05])),
    "witten-bell": ({}, after_a(2 / 7, 3 / 7, [(2 + 4 / 5) / 14, (1 + 4 / 5) / 14])),
    "jelinek-mercer": (
        {"weights.1": 0.5, "weights.2": [0.9, 0.8, 0.2]},
        after_a(0.8 / 2, 0.2, [0.1 + 0.1, 0.05 + 0.1]),
    ),
    "weighted-average": (
        {},
        after_a(
            LN(4) / (LN(10) + 2 * LN(4)),
            LN(10) / (LN(10) + 2 * LN(4)),
            absolute([4, 2, 1, 3], 1 / 3),
        ),
    ),
    # Unigrams keep c 0.05 and b 0.16, and <unk> gets 0.09; a frees 0.35 for c and <unk>.
    "katz": ({"ratios": [0.5, 0.8]}, [0.8 * 2 / 4, 0.35 * 0.05 / (0.05 + 0.09)]),
    # Unigrams keep 9/10, so c has 0.09 and <unk> 0.1; a frees 2/4.
    "turing": ({}, [0.5 * 2 / 4, 0.5 * 0.09 / (0.09 + 0.1)]),
    # Unigrams: b keeps 1/10, and c and <unk> share 4/10; a frees 3/4 for all but b.
    "first-time": ({}, [1 / 4, 0.75 * 0.2 / 0.9]),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_values_worked_out_from_the_equation(trained, name):
    settings, expected = WORKED[name]
    predictor = trained(TINY, 2, smoothing=name, settings=settings).predictor()
    predictor.feed("a")
    assert [10 ** predictor.peek(word) for word in "bc"] == pytest.approx(expected, rel=1e-5)


def test_strict_backing_off(trained):
    predictor = trained(TINY, 2, smoothing="absolute", settings={"form": "backoff"}).predictor()
    predictor.feed("a")
    # c keeps 2/30 and <unk> gets 4/30.
    assert [10 ** predictor.peek(word) for word in "bc"] == pytest.approx(
        [1.6 / 4, 1.2 / 4 * 2 / 6]
    )


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_every_context_sums_to_one_with_no_zero(trained, name, form):
    every_word_seen = ["a <unk> a a", "<unk> <unk>", "a"] * 3
    for text, order, options in (
        (random_text(1), 4, {}),
        (random_text(2), 3, {"min_count": [1, 2, 3], "layout": "compact"}),
        (random_text(3, 30), 7, {"tokens": "char", "dev": random_text(4, 9)}),
        (["a b c"] * 40, 3, {}),
        (["a"], 5, {"min_count": [1, 2]}),
        (["<s> </s>"], 1, {}),
        (every_word_seen, 3, {}),
    ):
        model = trained(text, order, smoothing=name, settings={"form": form}, **options)
        assert lmstore.verify(model.path).worst_sum == pytest.approx(1, abs=2e-4)
        for _, state in states_along(model, [*text[:5], "b zebra a"]):
            assert total_probability(model, state) == pytest.approx(1, abs=2e-4)
            assert np.delete(model.logprobs(state), 1).min() > -20


@pytest.mark.parametrize("name", ESTIMATORS)
def test_pruning_and_export(trained, imported, tmp_path, name):
    model, lines = trained(random_text(5), smoothing=name), random_text(6, 20)
    lmstore.convert(model.path, tmp_path / "out.arpa")
    assert imported((tmp_path / "out.arpa").read_bytes()).score_many(lines) == model.score_many(
        lines
    )
    lmstore.prune(model.path, tmp_path / "small.lms", threshold=1e-3)
    assert lmstore.verify(tmp_path / "small.lms").unnormalized == 0


def parameters(model):
    return lmstore.info(model.path)["training"]["parameters"]


def each_removal(text):
    """For each bigram token in turn: its words, and its context's counts without it."""
    followers = by_context(count(text, 2))
    for line in text:
        words = ["<s>", *line.split(), "</s>"]
        for before, word in pairwise(words):
            yield word, Counter(followers[before,]) - Counter([word])


def best_of(likelihood):
    return max(np.arange(0.002, 1, 0.002), key=likelihood)


def test_the_exact_discount_against_brute_force(trained):
    text = random_text(7, 60)
    events = [(rest[word], len(rest), rest.total()) for word, rest in each_removal(text)]

    def likelihood(d):
        # A word that is now unseen gets a share of the freed mass, which is in proportion to d.
        return sum(LN((n - d) / total if n else d * max(kinds, 1)) for n, kinds, total in events)

    fitted = parameters(trained(text, 2, smoothing="absolute", settings={"fit": "exact"}))
    assert fitted[1]["discount"] == pytest.approx(best_of(likelihood), abs=0.002)


def test_the_linear_weight_against_brute_force(trained):
    text = random_text(8, 60)
    unigram = trained(text, 1, smoothing="linear").predictor()
    events = [
        (rest[w] / rest.total(), 10 ** unigram.peek(w)) for w, rest in each_removal(text) if rest
    ]
    best = best_of(lambda weight: sum(LN((1 - weight) * own + weight * q) for own, q in events))
    assert parameters(trained(text, 2, smoothing="linear"))[1]["weight"] == pytest.approx(
        best, abs=0.002
    )
    best = best_of(lambda weight: sum(LN((1 - weight) * own or weight) for own, _ in events))
    closed = parameters(trained(text, 2, smoothing="linear", settings={"fit": "closed"}))
    assert closed[1]["weight"] == pytest.approx(best, abs=0.002)


def test_katz_frees_the_good_turing_mass(real, trained):
    text = list(filter(None, (real / "train.txt").read_text("utf-8").splitlines()))
    n = Counter(number for ngram, number in count(text, 2).items() if len(ngram) == 2)
    ratios = parameters(trained(text, 2, smoothing="katz"))[1]["ratios"]
    assert sum((1 - ratio) * r * n[r] for r, ratio in enumerate(ratios, 1)) == pytest.approx(n[1])
    lost = [
        (1 - ratio) / (1 - (r + 1) * n[r + 1] / (r * n[r])) for r, ratio in enumerate(ratios, 1)
    ]
    assert lost == pytest.approx([lost[0]] * 5)


def test_held_out_weights_are_the_best_on_dev_text(trained):
    text, dev = random_text(9, 300), random_text(10, 1500)
    model = trained(text, 2, smoothing="jelinek-mercer", dev=dev)
    fitted = {f"weights.{k}": np.array(p["weights"]) for k, p in enumerate(parameters(model), 1)}
    for shift in (-0.03, 0.03):
        moved = {
            key: (w + shift * (key == "weights.2")).clip(0.001, 0.999).tolist()
            for key, w in fitted.items()
        }
        other = trained(text, 2, smoothing="jelinek-mercer", settings=moved)
        assert sum(other.score_many(dev)) < sum(model.score_many(dev))
    without_dev = trained(text, 2, smoothing="jelinek-mercer")
    assert sum(without_dev.score_many(dev)) == pytest.approx(sum(model.score_many(dev)), rel=0.005)


@pytest.mark.parametrize("name", ["absolute", "linear", "katz", "turing"])
def test_a_fallback_warns(trained, name):
    with pytest.warns(lmstore.ModelWarning, match=f"{name}, order"):
        trained(["a b"] * 9, smoothing=name)


def test_settings_from_the_command_line(tmp_path):
    text, model = write_lines(tmp_path / "text", random_text(0)), tmp_path / "m.lms"
    flags = [
        "--smoothing",
        "kn",
        "--set",
        "discount=0.25",
        "--set",
        "discount.2=.5",
        "--min-count",
        "1",
        "1",
        "2",
    ]
    assert run("train", *flags, text, "-o", model).returncode == 0
    assert "order 2 discount 0.5" in " ".join(run("info", model).stdout.split())
    assert [p["discount"] for p in parameters(lmstore.open(model))] == [0.25, 0.5, 0.25]
    for setting in (
        "discount=1.5",
        "discount=many",
        "form=sideways",
        "weight=0.5",
        "discount.0=0.5",
    ):
        done = run("train", text, "-o", model, "--smoothing", "kn", "--set", setting)
        assert (done.returncode, setting.split("=")[0] in done.stderr) == (2, True)
    assert all(name in "".join(run("train", "--help").stdout.split()) for name in ESTIMATORS)


def test_compare(trained, tmp_path):
    text, dev = (
        write_lines(tmp_path / "text", random_text(0)),
        write_lines(tmp_path / "dev", random_text(1)),
    )
    results = json.loads(run("compare", text, "--dev", dev, "--json").stdout)
    with warnings.catch_warnings(action="ignore"):
        separate = {
            n: lmstore.evaluate(trained(text, smoothing=n), dev).perplexity for n in ESTIMATORS
        }
    assert [(r["smoothing"], r["perplexity"]) for r in results] == sorted(
        separate.items(), key=lambda p: p[1]
    )


def test_eval_reports_what_the_papers_do(trained):
    model = trained(["a b c", "a b"], vocab=["a", "b", "c", "d"])
    result = lmstore.evaluate(model, ["a b d zebra", "b c"])
    # Orders: a 2, b 3, d 1, zebra 1, </s> 1; b 1, c 2, </s> 3.
    scores = [
        logprob for line in ("a b d zebra", "b c") for _, logprob, _ in model.score_words(line)
    ]
    assert result.orders == [4 / 8, 2 / 8, 2 / 8]
    assert (result.oov, result.unseen, result.backed_off) == (1, 2, 5)
    assert result.perplexity_unseen == pytest.approx(10 ** -np.mean(scores[2:4]))
    assert result.perplexity_seen == pytest.approx(10 ** -np.mean(scores[:2] + scores[4:]))
    assert result.perplexity_backed_off == pytest.approx(10 ** -np.mean(scores[2:7]))
