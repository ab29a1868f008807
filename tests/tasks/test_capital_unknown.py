"""Models in which <UNK> is an ordinary word. The scores are those of release 1.0.0."""

from pathlib import Path

import pytest
from expected import warning

import lmstore

# What the release trained from TEXT, with --keep-counts.
RELEASED = Path(__file__).with_name("capital-unknown.lms")
TEXT = ["the door <UNK> is", "the <UNK> lamp", "<UNK> on"]


@pytest.mark.parametrize("vocab", [None, " ".join(TEXT).split()])
def test_an_update_keeps_the_word(trained, vocab):
    model = trained(TEXT, update=RELEASED, vocab=vocab)
    assert model.score("the <UNK> lamp") == pytest.approx(-1.0191, abs=1e-4)


def test_pruning_keeps_the_word_if_it_is_listed(tmp_path):
    lmstore.prune(RELEASED, tmp_path / "m.lms", vocab=["the", "<UNK>"])
    assert set(list(lmstore.open(tmp_path / "m.lms").vocab)[3:]) == {"the", "<UNK>"}


@pytest.mark.parametrize("form", ["arpa", "sphinx", "counts", "google"])
@warning("as in KenLM they are one")
def test_an_export_warns_and_can_be_read(tmp_path, trained, form):
    out = tmp_path / "out"
    with pytest.warns(lmstore.ModelWarning, match="take for one word, so scores will differ"):
        lmstore.convert(RELEASED, out, to=form)
    if form in ("counts", "google"):
        assert trained(None, counts=out).score(TEXT[1]) == trained(TEXT).score(TEXT[1])
    else:
        lmstore.convert(out, tmp_path / "back.lms")
        scores = [
            lmstore.open(path).score("the door") for path in (tmp_path / "back.lms", RELEASED)
        ]
        assert scores[0] == pytest.approx(scores[1], abs=1e-3)
