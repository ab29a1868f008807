"""No model wins by its mass on <unk>, or by a small vocabulary."""

import math
import re
import warnings

import pytest
from expected import CONVERTED, FALLBACKS, UNICODE_SPACES, UNK_FLATTERS
from oracle import Arpa, KneserNey, arpa_text
from samples import random_text, run, speeches, write_lines

import lmstore

pytestmark = [FALLBACKS, UNK_FLATTERS, CONVERTED, UNICODE_SPACES]

TRAIN, TEST = random_text(0, words=200), random_text(1, 30, words=200)


def perplexity(logprobs):
    return 10 ** (-sum(logprobs) / len(logprobs))


def ranking(tmp_path, models, text):
    """The report's first table: each model's file name and its perplexity, in order."""
    lmstore.report(models, text, tmp_path / "page.html")
    table = (tmp_path / "page.html").read_text("utf-8").split("<table>")[1]
    rows = re.findall(r"/([\w.-]+)</td><td>[^<]*</td><td>([\d,.]+|none)", table)
    return [(name, None if n == "none" else float(n.replace(",", ""))) for name, n in rows]


def shown(number):
    return pytest.approx(number, abs=0.051)


def test_compare_ranks_by_the_known_words(real):
    text, dev = real / "test.txt", real / "dev.txt"
    best, katz = lmstore.compare(text, dev, smoothing=["katz", "modified-kn"])
    assert (best.smoothing, katz.smoothing) == ("modified-kn", "katz")
    assert katz.perplexity < best.perplexity
    known = set(text.read_text("utf-8").split())
    assert best.oov == sum(word not in known for word in dev.read_text("utf-8").split())


def test_eval_says_when_unk_flatters(trained, real):
    katz = trained(real / "test.txt", smoothing="katz").path
    assert "mass on <unk>" in run("eval", katz, real / "dev.txt").stderr
    done = run("eval", real / "model.lms", real / "dev.txt")
    assert not done.stderr
    assert re.search(r"without unknown words +(\S+)\n(.*\n)*compare by +\1 ", done.stdout)


def test_a_small_vocabulary_does_not_win(tmp_path):
    unigrams = {
        "full.arpa": {"a": 0.4, "b": 0.2, "c": 0.1, "d": 0.05, "</s>": 0.2, "<unk>": 0.05},
        "tiny.arpa": {"a": 0.5, "</s>": 0.2, "<unk>": 0.3},
    }
    for name, shares in unigrams.items():
        entries = {(word,): (math.log10(share), 0) for word, share in shares.items()}
        (tmp_path / name).write_text(arpa_text({("<s>",): (-99, 0)} | entries))
    # The tiny model's <unk> stands for b, c, d and all the rest. No model knows z.
    expected = {"full.arpa": [0.4, 0.2, 0.1, 0.2], "tiny.arpa": [0.5, 0.3 / 4, 0.3 / 4, 0.2]}
    assert ranking(tmp_path, [tmp_path / "tiny.arpa", tmp_path / "full.arpa"], ["a b z c"]) == [
        (name, shown(perplexity(list(map(math.log10, shares)))))
        for name, shares in expected.items()
    ]


def test_a_character_model_is_measured_by_the_word(tmp_path):
    lmstore.train(TRAIN, tmp_path / "words.lms")
    lmstore.train(TRAIN, tmp_path / "letters.arpa", 4, tokens="char")
    words, letters = KneserNey(TRAIN, 3), Arpa((tmp_path / "letters.arpa").read_text("utf-8"))
    lmstore.train(TRAIN, tmp_path / "letters.lms", 4, tokens="char")
    expected = {"words.lms": [], "letters.lms": []}
    for line in TEST:
        spelled = iter(letters.scores(" <space> ".join(map(" ".join, line.split()))))
        for place, (word, score) in enumerate(
            zip([*line.split(), "</s>"], words.scores(line), strict=True)
        ):
            length = 1 if word == "</s>" else len(word) + (place > 0)
            by_letters = sum(next(spelled) for _ in range(length))
            if word in words.words:
                expected["words.lms"].append(score)
                expected["letters.lms"].append(by_letters)
    found = dict(ranking(tmp_path, [tmp_path / name for name in expected], TEST))
    assert found == {name: shown(perplexity(scores)) for name, scores in expected.items()}


def test_models_that_split_differently_are_not_ranked(trained, tmp_path):
    models = [trained(TRAIN).path, trained(TRAIN, normalize="NFKC").path]
    with pytest.warns(lmstore.ModelWarning, match="no perplexity compares"):
        assert [figure for _, figure in ranking(tmp_path, models, ["a\u2003b"])] == [None, None]


@pytest.mark.parametrize(
    "flags", ["--sample -1", "--sample --max-words -1", "--top -1", "--top " + "9" * 30]
)
def test_predict_refuses_a_number_out_of_range(small_path, flags):
    done = run("predict", small_path, *flags.split())
    assert (done.returncode, flags.split()[-2] in done.stderr) == (2, True)


def test_few_classes_are_no_sign_of_a_small_text(tmp_path):
    with warnings.catch_warnings(action="error"):
        lmstore.train(
            speeches(2005, 2012), tmp_path / "m.lms", recipe="class-ngram", settings={"classes": 8}
        )


def test_a_recipe_says_once_that_the_text_is_small(tmp_path):
    text = write_lines(tmp_path / "text", ["a b c", "a b d"] * 10)
    done = run("train", text, "--recipe", "class-ngram", "-o", tmp_path / "m.lms")
    assert done.stderr.count("too small") == 1
