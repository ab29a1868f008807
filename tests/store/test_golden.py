"""Files written by released versions. They are never written again."""

import pytest
from oracle import KneserNey
from samples import ROOT

import lmstore

GOLDEN = ROOT / "formats/golden"
CORPUS = [line for line in (GOLDEN / "corpus.txt").read_text("utf-8").splitlines() if line]
QUERIES = [*CORPUS, "the zebra waits at the north oven", "quay the on café"]


@pytest.mark.parametrize("name", ["v1-fast"])
def test_ngram_files(name):
    model, oracle = lmstore.open(GOLDEN / f"{name}.lms"), KneserNey(CORPUS, 4)
    assert set(model.vocab) == oracle.words | {"<s>"}
    expected = [sum(oracle.scores(line)) for line in QUERIES]
    assert model.score_many(QUERIES) == pytest.approx(expected, abs=1e-4)
