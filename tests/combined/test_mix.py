"""A mix, against the weighted sum of what its models say on their own."""

import gc
import pickle

import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from expected import UNSPELT_MODEL
from kenlm_binaries import build_binary
from samples import random_text, run, states_along, total_probability, write_lines

import lmstore
from lmstore.compat import kenlm
from lmstore.decode import CTCDecoder, Decoder, Segmenter

FIRST = random_text(0, 400, words=2500)
SECOND = [line.replace("bb", "cd") for line in random_text(1, 300, words=1500)]
LINES = [*FIRST[:4], *SECOND[:4], "a cd zebra bb a", ""]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mix")
    shapes = {
        "fast": (FIRST, {"order": 4}),
        "tiny": (SECOND, {"order": 2, "layout": "tiny"}),
        "cache": (SECOND, {"recipe": "cache"}),
        "other cache": (FIRST, {"recipe": "class-cache"}),
    }
    for name, (text, options) in shapes.items():
        lmstore.train(text, folder / f"{name}.lms", **options)
    lmstore.train(SECOND, folder / "m.arpa")
    paths = {name: folder / f"{name}.lms" for name in shapes}
    paths["kenlm"] = build_binary(folder / "m.arpa", "trie")
    paths["no words"] = build_binary(folder / "m.arpa", "probing", "-v")
    return {name: lmstore.open(path) for name, path in paths.items()}


def expected_scores(parts, weights, line):
    """A part gives nothing to a word that only others have, and backs off past it."""
    predictors, scores = [part.predictor() for part in parts], []
    for word in [*line.split(), "</s>"]:
        is_known, total = any(word in part.vocab for part in parts), 0
        for place, (part, weight) in enumerate(zip(parts, weights, strict=True)):
            if word in part.vocab or not is_known:
                total += weight / sum(weights) * 10 ** predictors[place].feed(word)
            elif "cache" in part.path:
                predictors[place].feed(word)
            else:
                predictors[place] = part.predictor(bos=False)
        scores.append(np.log10(total))
    return scores


@pytest.mark.parametrize(
    "names",
    [
        "fast, tiny",
        "kenlm, fast",
        "fast, no words",
        "fast, cache, tiny",
        "cache, fast, other cache",
    ],
)
def test_scores_sums_and_states(models, names):
    parts = [models[name] for name in names.split(", ")]
    weights = [7, 2, 1][: len(parts)]
    both = lmstore.mix(parts, weights)
    assert both.order == max(part.order for part in parts)
    for line in LINES:
        expected, predictor = expected_scores(parts, weights, line), both.predictor()
        words = [*line.split(), "</s>"]
        assert [(predictor.peek(w), predictor.feed(w)) for w in words] == [
            pytest.approx((score, score), abs=1e-5) for score in expected
        ]
        assert both.score(line) == pytest.approx(sum(expected), abs=1e-4)
    for _, state in states_along(both, LINES[3:9:2]):
        assert total_probability(both, state) == pytest.approx(1, abs=1e-4)
        restored = pickle.loads(pickle.dumps(both)).restore(state.to_bytes())
        assert restored == state and hash(restored) == hash(state)
        assert both.advance(restored, "a") == both.advance(state, "a")
    with pytest.raises(lmstore.QueryError, match="another model"):
        both.advance(parts[0].start(), "a")


@pytest.mark.parametrize("names", ["fast, tiny", "kenlm, fast", "cache, fast"])
def test_the_best_words_are_those_of_the_whole_distribution(models, names):
    parts = [models[name] for name in names.split(", ")]
    both = lmstore.mix(parts, [1, 3])
    words = list(both.vocab)
    assert sorted(words) == sorted({*parts[0].vocab, *parts[1].vocab})
    assert both.vocab.ids(words).tolist() == list(range(len(words)))
    for _, state in states_along(both, LINES[2:7]):
        scores = dict(zip(words, both.logprobs(state).tolist(), strict=True)) | {"<s>": -999}
        for prefix, count in (("", 1), ("", 30), ("b", 1), ("c", 3), ("bcd", 3), ("z", 1)):
            best = sorted((s for w, s in scores.items() if w.startswith(prefix)), reverse=True)
            found = both.top(state, count, prefix)
            assert [score for _, score in found] == pytest.approx(best[:count], abs=1e-5)
            assert all(scores[word] == pytest.approx(score, abs=1e-5) for word, score in found)


def test_a_long_document_in_a_mix_of_mixes(models):
    parts = [models[name] for name in ("cache", "other cache")]
    flat = lmstore.mix([*parts, *parts], [1, 1, 1, 3])
    nested = lmstore.mix([lmstore.mix(parts), lmstore.mix(parts, [1, 3])], [2, 4])
    predictors = [model.predictor() for model in (flat, nested)]
    for predictor in predictors:
        predictor.prime("\n".join(FIRST[:60] + SECOND[:60]) + "\n")
    predictors[1] = pickle.loads(pickle.dumps(predictors[1]))
    gc.collect()
    assert predictors[1].top(9) == [
        (w, pytest.approx(s, abs=1e-5)) for w, s in predictors[0].top(9)
    ]


def test_fitted_weights_are_those_of_merge(models, tmp_path):
    parts, dev = [models["fast"], models["tiny"]], [*random_text(5, 90, words=99), *SECOND[:30]]
    merged = lmstore.merge(parts, tmp_path / "m.lms", dev=dev)
    both = lmstore.mix(parts, dev=dev)
    assert both.weights == pytest.approx(merged.training["weights"], abs=1e-3)
    # A merged model is exact on the n-grams that it lists.
    for line in FIRST[:9]:
        assert both.score(line) == pytest.approx(lmstore.open(merged.path).score(line), abs=5e-3)


@UNSPELT_MODEL
def test_both_decoders_and_the_drop_in(models):
    both = lmstore.mix([models["fast"], models["cache"]])
    best = CTCDecoder(both, LABELS).decode(5 * noisy_emissions("a cd bb", 0))[0]
    assert (best.text, best.logprob) == ("a cd bb", pytest.approx(both.score("a cd bb"), abs=1e-4))
    found = Decoder(both).decode(Segmenter(both).lattice("cd bb"))[0]
    assert (list(found.words), found.logprob) == (["cd", "bb"], pytest.approx(both.score("cd bb")))
    again = pickle.loads(pickle.dumps(kenlm.Model(both)))
    assert again.score("a cd") == pytest.approx(both.score("a cd"))


def test_the_flags(models, tmp_path):
    parts = models["fast"], models["kenlm"]
    flags = "--mix", parts[1].path, "--weights", 3, 1
    done = run("score", parts[0].path, *flags, write_lines(tmp_path / "t", LINES[:6]))
    expected = lmstore.mix(parts, [3, 1]).score_many(LINES[:6])
    assert list(map(float, done.stdout.split())) == pytest.approx(expected, abs=1e-5)


def test_a_file_with_only_some_words_lent_may_come_last(models):
    with pytest.warns(lmstore.ModelWarning, match="vocab lacks"):
        partly = lmstore.open(models["no words"].path, vocab=["a"])
    whole = lmstore.mix([models["fast"], models["kenlm"]])
    both = lmstore.mix([models["fast"], partly])
    assert len(both.vocab) == len(whole.vocab)
    assert both.score_many(SECOND[:9]) == pytest.approx(whole.score_many(SECOND[:9]), abs=1e-4)


def test_refusals(models, trained, tmp_path):
    fast = models["fast"]
    for parts, weights, message in (
        ([fast, trained(FIRST, tokens="char")], None, "a word model and a character model"),
        ([fast, fast], [1], "takes 2 finite numbers"),
        ([fast, fast], [1, -1], "takes 2 finite numbers"),
        ([], None, "from 1 to 32"),
        ([fast, lmstore.personal(fast, tmp_path / "me.lmp")], None, "mix the base models first"),
    ):
        with pytest.raises(lmstore.OptionError, match=message):
            lmstore.mix(parts, weights)
    with pytest.raises(lmstore.QueryError, match="can have only one such"):
        lmstore.mix([models["no words"]] * 2)
    with pytest.raises(lmstore.OptionError, match="not one model file"):
        lmstore.convert(lmstore.mix([fast, fast]), tmp_path / "m.arpa")
