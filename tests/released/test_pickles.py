"""What release 1.1.0 pickled still loads, and works as an object that is made today does."""

import dataclasses
import pickle

import numpy as np
import pytest
from samples import ROOT

import lmstore
from lmstore.compat import pyctcdecode
from lmstore.decode import CTCDecoder, Decoder, Lattice, Segmenter, ShallowFusion
from lmstore.recipes.recipe import read_recipe

SLOTS = [{"the": 0.6, "a": 0.4}, {"cat": 0.5, "dog": 0.5}]
LABELS = ["", " ", *"acehot"]
FRAMES = [*map(LABELS.index, "the cat "), 0, 0, 0, 0]
EMISSIONS = np.log(np.eye(len(LABELS))[FRAMES] * 0.992 + 0.001).astype(np.float32)


@pytest.fixture
def saved(monkeypatch):
    """Its models are named by paths that are relative to its folder."""
    monkeypatch.chdir(ROOT / "formats/golden")
    return pickle.loads((ROOT / "formats/golden/v2-saved.pickle").read_bytes())


@pytest.fixture
def model():
    return lmstore.open(ROOT / "formats/golden/v1-fast.lms")


def test_models_and_states(saved, model):
    line, tiny = "the ferry leaves", lmstore.open("v2-tiny.lms")
    assert saved["model"].score(line) == model.score(line)
    assert saved["kenlm"].score(line) == pytest.approx(model.score(line))
    assert saved["mix"].score(line) == lmstore.mix([model, tiny], [3, 1]).score(line)
    predictor = saved["predictor"]
    assert (predictor.logprob, predictor.state) == model.advance(model.start(), "the")
    assert saved["tiny state"] == tiny.advance(tiny.start(), "the")[1]


def test_a_tokenizers_ids(saved):
    pieces = lmstore.open("v2-subword.lms")
    predictor = lmstore.TokenPredictor(pieces)
    logprob = predictor.feed(5)
    assert saved["token ids"].advance(pieces.start(), 5) == (logprob, predictor.state)
    assert saved["token predictor"].feed(6) == predictor.feed(6)
    arguments = [[5]], np.zeros((1, 80), np.float32)
    assert np.array_equal(saved["fusion"](*arguments), ShallowFusion(pieces, 0.5)(*arguments))


def test_the_results_of_tasks(saved, model, tmp_path):
    summary = lmstore.train("corpus.txt", tmp_path / "m.lms", order=4)
    assert (saved["summary"].words, saved["summary"].ngrams) == (summary.words, summary.ngrams)
    evaluation = lmstore.evaluate(model, "queries.txt", keystrokes=True)
    assert saved["evaluation"].perplexity == pytest.approx(evaluation.perplexity)
    assert saved["evaluation"].keystrokes == evaluation.keystrokes
    assert saved["comparison"].smoothing == "witten-bell"
    assert saved["verification"].contexts == lmstore.verify(model).contexts
    assert (saved["filter summary"].records, saved["filter summary"].empty) == (16, 1)
    for name in ("summary", "evaluation", "comparison", "verification", "filter summary"):
        assert dataclasses.replace(saved[name]) == saved[name]


def test_the_stack_decoder(saved, model):
    decoder = Decoder(model, weight=2.0)
    [best] = decoder.decode(Lattice.from_slots(SLOTS))
    assert saved["decoder"].decode(saved["lattice"]) == [best]
    for found in (saved["hypothesis"], saved["stream"].finish(Lattice.from_slots(SLOTS[1:]))):
        assert (found.words, found.state) == (best.words, best.state)
        assert found.score == pytest.approx(best.score)
    [split] = decoder.decode(Segmenter(model).lattice("thecat"))
    for lattice in (saved["text lattice"], saved["segmenter"].lattice("cat")):
        assert decoder.decode(lattice)[0].score == pytest.approx(split.score)


def test_the_ctc_decoder(saved, model):
    [best] = CTCDecoder(model, LABELS, 8, weight=0.25, word_bonus=1, adapt=False).decode(EMISSIONS)
    assert saved["ctc decoder"].decode(EMISSIONS) == [best]
    transcript, word = saved["transcript"], saved["word"]
    assert (transcript.text, transcript.spans, transcript.state) == (
        "the cat",
        best.spans,
        best.state,
    )
    assert transcript.score == pytest.approx(best.score)
    assert (word, word.span, word.confidence) == ("the", (0, 3), 0.5)


def test_the_stand_in_for_pyctcdecode(saved):
    fresh = pyctcdecode.build_ctcdecoder(LABELS, "v1-fast.lms", alpha=0.25)
    assert saved["fast decoder"].decode_beams(EMISSIONS) == fresh.decode_beams(EMISSIONS)


def test_pyctcdecodes_own_search(saved):
    """It is a pickle inside the pickle, since it needs that library."""
    pytest.importorskip("pyctcdecode")
    from lmstore.compat.pyctcdecode.original import BeamSearchDecoderCTC

    decoder = pickle.loads(saved["original decoder"])
    assert (type(decoder), decoder._alphabet.labels) == (BeamSearchDecoderCTC, LABELS)


def test_a_recipe(saved):
    assert saved["recipe"] == read_recipe("every-kind.toml", {})


def test_errors(saved):
    assert len({type(error) for error in saved["errors"]}) == 10
    for error in saved["errors"]:
        assert isinstance(error, lmstore.Error)
        assert str(error) == error.message.with_flags() == "order is wrong"
    missing = saved["missing file"]
    assert isinstance(missing, FileNotFoundError)
    assert (missing.errno, "absent.lms" in str(missing)) == (2, True)
