"""Files written by released versions. They are never written again."""

import pickle
import shutil

import msgpack
import numpy as np
import pytest
import sentencepiece
from manifests import read_values
from oracle import KneserNey
from personal_oracle import PersonalOracle
from samples import ROOT, run

import lmstore
from lmstore.binding.store import Store
from lmstore.compat import kenlm

GOLDEN = ROOT / "formats/golden"
CORPUS = [line for line in (GOLDEN / "corpus.txt").read_text("utf-8").splitlines() if line]
QUERIES = [*CORPUS, "the zebra waits at the north oven", "quay the on café"]


@pytest.mark.parametrize(
    ("name", "error"),
    [("v2-tiny", 1e-4), ("v1-fast", 1e-4), ("v1-compact", 1e-4), ("v1-compact-4bit", 0.3)],
)
def test_ngram_files(name, error):
    assert lmstore.verify(GOLDEN / f"{name}.lms").unnormalized == 0
    model, oracle = lmstore.open(GOLDEN / f"{name}.lms"), KneserNey(CORPUS, 4)
    assert set(model.vocab) == oracle.words | {"<s>"}
    expected = [sum(oracle.scores(line)) for line in QUERIES]
    assert model.score_many(QUERIES) == pytest.approx(expected, abs=error)


def test_the_truncated_file():
    path, oracle = GOLDEN / "v2-tiny-truncated.lms", KneserNey(CORPUS, 4, [1, 1, 2, 2])
    assert lmstore.verify(path).unnormalized == 0
    expected = [sum(oracle.scores(line)) for line in QUERIES]
    assert lmstore.open(path).score_many(QUERIES) == pytest.approx(expected, abs=1e-4)


def test_the_tiny_recipe():
    """Its chain's partitions are those of a trigram, so the oracle knows both its parts."""
    path, parts = GOLDEN / "v2-tiny-recipe.lms", [KneserNey(CORPUS, 2), KneserNey(CORPUS, 3)]
    assert lmstore.verify(path).unnormalized == 0
    model = lmstore.open(path)
    for line in QUERIES:
        mixed = np.dot([0.25, 0.75], 10 ** np.array([part.scores(line) for part in parts]))
        assert model.score(line) == pytest.approx(np.log10(mixed).sum(), abs=1e-4)


def test_only_the_tiny_layout_needs_version_2(trained, layout):
    for options in ({}, {"recipe": "class-ngram", "settings": {"classes": 4}, "dev": QUERIES}):
        values = read_values(trained(CORPUS, layout=layout, **options).path)
        assert msgpack.unpackb(values[b"manifest"])["version"] == 1 + (layout == "tiny")


@pytest.mark.parametrize("name", ["v1-counts", "v2-tiny"])
def test_kept_counts(trained, name):
    model = trained(QUERIES[-2:], update=GOLDEN / f"{name}.lms")
    oracle = KneserNey(QUERIES, 4)
    expected = [sum(oracle.scores(line)) for line in QUERIES]
    assert model.score_many(QUERIES) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["v1-recipe", "v1-recipe-4bit"])
def test_recipe_files(name):
    assert lmstore.verify(GOLDEN / f"{name}.lms").unnormalized == 0
    scores = run("score", GOLDEN / f"{name}.lms", GOLDEN / "queries.txt").stdout.split()
    released = (GOLDEN / f"{name}.scores").read_text().split()
    assert list(map(float, scores)) == pytest.approx(list(map(float, released)), abs=1e-4)


def test_saved_states_and_pickles():
    saved = pickle.loads((GOLDEN / "v1-saved.pickle").read_bytes())
    for name, (words, state, data, boxed) in saved["states"].items():
        model = lmstore.open(GOLDEN / f"{name}.lms")
        predictor = model.predictor()
        predictor.prime(words)
        assert state == model.restore(data) == predictor.state
        assert (hash(state), predictor.state.to_bytes()) == (hash(predictor.state), data)
        assert model.advance(state, "the")[0] == predictor.peek("the")
        assert (
            kenlm.Model(model).BaseScore(boxed, "the", kenlm.State())
            == model.advance(model.start(), "the")[0]
        )
    summary, evaluation, comparison, verification, hypothesis = saved["results"]
    assert (summary.order, evaluation.sentences, comparison.oov) == (4, len(CORPUS), 0)
    assert (verification.unnormalized, hypothesis.words) == (0, ("the",))


def test_a_pickled_model_is_its_path():
    """These are the release's bytes, but for the path."""
    for opener in (b"predict.loading\nopen_model", b"tasks.opening\nopen_any"):
        path = str(GOLDEN / "v1-fast.lms").encode("raw-unicode-escape")
        assert pickle.loads(b"clmstore.%s\n(V%s\nVlazy\ntR." % (opener, path)).order == 4


def test_the_subword_file():
    path = GOLDEN / "v2-subword.lms"
    tokenizer = bytes(Store(path).array("tokenizer/file"))
    split = sentencepiece.SentencePieceProcessor(model_proto=tokenizer).encode_as_pieces
    oracle = KneserNey([" ".join(split(line)) for line in CORPUS], 4)
    expected = [sum(oracle.scores(" ".join(split(line)))) for line in QUERIES]
    assert lmstore.open(path).score_many(QUERIES) == pytest.approx(expected, abs=1e-4)


def test_the_users_file(tmp_path):
    learnt = list(filter(str.strip, (GOLDEN / "queries.txt").read_text("utf-8").splitlines()))
    oracle, base = PersonalOracle(learnt, 4, ["okonkwo"]), lmstore.open(GOLDEN / "v1-fast.lms")
    mine = lmstore.personal(base, shutil.copy(GOLDEN / "personal-v1.lmp", tmp_path))
    shares = msgpack.unpackb(read_values(GOLDEN / "personal-v1.lmp")[b"log/00000000"][:-4])[
        "shares"
    ]
    # The forgotten word was a sentence of its own, and left its count on </s>.
    oracle.after[()]["</s>"] += 1
    for line in [*learnt[::3], "the okonkwo"]:
        words = ["<s>", *line.split(), "</s>"]
        expected = [
            np.log10(
                oracle.probability(words[:at], words[at], 10**score * (word != "<unk>"), shares)
            )
            for at, (word, score, _) in enumerate(base.score_words(line), 1)
        ]
        assert mine.score(line) == pytest.approx(sum(expected), abs=1e-4)
    mine.learn("it can still learn")
    assert "secret" not in mine.vocab and "still" in mine.vocab
