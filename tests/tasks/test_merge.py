import pytest
from oracle import Arpa, KneserNey, count
from samples import random_text, run, states_along, total_probability

import lmstore

TEXTS = random_text(0, words=20), [line + " zebra" for line in random_text(1, 40, words=8)]


def test_listed_ngrams_are_the_exact_mixture(trained, tmp_path):
    lmstore.train(TEXTS[1], tmp_path / "b.arpa", 2)
    paths = trained(TEXTS[0], 4, layout="compact").path, tmp_path / "b.arpa"
    assert run("merge", "--weights", 3, 1, *paths, "-o", tmp_path / "out.arpa").returncode == 0
    merged = Arpa((tmp_path / "out.arpa").read_text("utf-8"))
    oracles = {0.75: KneserNey(TEXTS[0], 4), 0.25: KneserNey(TEXTS[1], 2)}
    assert set(merged.entries) == {("<s>",), ("<unk>",), *count(TEXTS[0], 4), *count(TEXTS[1], 2)}
    for (*history, word), (logprob, _) in merged.entries.items():
        mixed = sum(
            w * 10 ** o.logprob(history, word) for w, o in oracles.items() if word in o.words
        )
        assert 10**logprob == pytest.approx(mixed, rel=1e-5)
    lmstore.convert(tmp_path / "out.arpa", tmp_path / "out.lms")
    model = lmstore.open(tmp_path / "out.lms")
    for _, state in states_along(model, TEXTS[0][:9] + TEXTS[1][:9]):
        assert total_probability(model, state) == pytest.approx(1, abs=1e-5)


def test_weights_fitted_on_dev_text(trained, tmp_path):
    """The models share no word, so the best weights are near the shares of the dev text."""
    paths = [trained([f"{word} " * 60] * 5, 1).path for word in "ab"]
    summary = lmstore.merge(paths, tmp_path / "out.lms", dev=["a " * 900 + "b " * 100])
    assert summary.training["weights"] == pytest.approx([0.9, 0.1], abs=0.002)


@pytest.mark.parametrize(
    "options",
    [
        {"weights": [1]},
        {"weights": [1, -1]},
        {"weights": [1, 1], "dev": ["a"]},
        {"weights": [1e308, 1e308]},
        {"weights": [5e-324, 7e-324]},
        {"weights": [1, float("nan")]},
        {"weights": [1, 10**400]},
        {"weights": "1 2"},
        {"weights": 1},
    ],
)
def test_bad_weights(small_path, tmp_path, options):
    with pytest.raises(lmstore.OptionError, match="weights"):
        lmstore.merge([small_path] * 2, tmp_path / "out.lms", **options)


@pytest.mark.parametrize(
    ("weights", "shares"),
    [([3e307, 1e307], [0.75, 0.25]), ([3e-300, 1e-300], [0.75, 0.25]), ([1e300, 1e-300], [1, 0])],
)
def test_weights_of_any_scale(trained, tmp_path, weights, shares):
    lmstore.merge([trained(text, 2).path for text in TEXTS], tmp_path / "m.lms", weights=weights)
    model, word = lmstore.open(tmp_path / "m.lms"), "a"
    mixed = sum(
        share * 10 ** KneserNey(text, 2).logprob(["<s>"], word)
        for share, text in zip(shares, TEXTS, strict=True)
    )
    assert 10 ** model.advance(model.start(), word)[0] == pytest.approx(mixed, rel=1e-5)
    assert lmstore.verify(model.path).unnormalized == 0
