"""Each decoder gives the same transcripts with our model as with KenLM's."""

# The adapters can be imported only once their libraries are known to be here.
# ruff: noqa: E402

import gc
import multiprocessing
import subprocess
import sys
import weakref

import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from samples import library

import lmstore

library("flashlight")
pyctcdecode = library("pyctcdecode")

from flashlight.lib.text import decoder as fl
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary

from lmstore.compat.flashlight import LanguageModel
from lmstore.compat.pyctcdecode.original import build_ctcdecoder

SPOKEN = ["the state of our union is strong", "we will pay for it", "thank you zanzibar"]
EMISSIONS = [noisy_emissions(text, seed) for seed, text in enumerate(SPOKEN)]


@pytest.mark.parametrize(
    "options", [{}, {"lm_score_boundary": False, "unigrams": ["the", "union"]}]
)
def test_pyctcdecode(real, arpa, options):
    peer = pyctcdecode.build_ctcdecoder(LABELS, arpa, **options)
    ours = build_ctcdecoder(LABELS, real / "model.lms", **options)
    for emissions in EMISSIONS:
        beams = [[(b[0], b[4]) for b in d.decode_beams(emissions, 20)] for d in (ours, peer)]
        assert beams[0] == beams[1]
    expected = [peer.decode(emissions, 20) for emissions in EMISSIONS]
    assert expected != [build_ctcdecoder(LABELS).decode(emissions, 20) for emissions in EMISSIONS]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert ours.decode_batch(pool, EMISSIONS, 20) == expected


@pytest.mark.parametrize(
    "setup",
    [
        "sys.modules['kenlm'] = None\n"
        "from lmstore.compat.pyctcdecode.original import build_ctcdecoder",
        "from lmstore.compat import kenlm; sys.modules['kenlm'] = kenlm\n"
        "from pyctcdecode import build_ctcdecoder",
    ],
)
def test_pyctcdecode_needs_no_kenlm(arpa, tmp_path, setup):
    np.save(tmp_path / "emissions.npy", EMISSIONS[0])
    code = f"""import sys, numpy
{setup}
print(build_ctcdecoder({LABELS}, sys.argv[1]).decode(numpy.load(sys.argv[2]), 20))"""
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", code, arpa, tmp_path / "emissions.npy"]
    )
    assert printed.decode().strip() == pyctcdecode.build_ctcdecoder(LABELS, arpa).decode(
        EMISSIONS[0], 20
    )


def test_flashlight(real, arpa):
    words = [word for word in lmstore.open(real / "model.lms").vocab if set(word) <= set(LABELS)]
    dictionary = Dictionary([*words, "<unk>"])
    blank, space = LABELS.index(""), LABELS.index(" ")
    options = fl.LexiconDecoderOptions(
        30, 10, 25, 1.5, 0.5, -np.inf, 0, False, fl.CriterionType.CTC
    )
    results = []
    for model in (KenLM(arpa, dictionary), LanguageModel(real / "model.lms", dictionary)):
        trie, start = fl.Trie(len(LABELS), space), model.start(False)
        for number, word in enumerate(words):
            trie.insert([*map(LABELS.index, word), space], number, model.score(start, number)[1])
        trie.smear(fl.SmearingMode.MAX)
        decoder = fl.LexiconDecoder(options, trie, model, space, blank, len(words), [], False)
        best = [decoder.decode(e.ctypes.data, *e.shape)[0] for e in EMISSIONS]
        results.append([([words[w] for w in found.words if w >= 0], found.score) for found in best])
    assert results[0] == results[1]
    assert "union" in results[1][0][0]


def test_a_lowercase_model_serves_capital_labels(trained):
    model = trained(["We have peace"] * 3, lowercase=True)
    emissions = noisy_emissions("we have peace", 0)
    lower, upper = (
        build_ctcdecoder(labels, model).decode_beams(emissions, 20)
        for labels in (LABELS, [label.upper() for label in LABELS])
    )
    assert upper[0][0] == "WE HAVE PEACE"
    assert [(b[0], b[4]) for b in upper] == [(b[0].upper(), b[4]) for b in lower]


@pytest.mark.parametrize("is_store", [True, False])
@pytest.mark.filterwarnings("ignore:.*is converted every time")
def test_a_saved_decoder_loads_with_no_kenlm(real, arpa, tmp_path, monkeypatch, is_store):
    options = {"unigrams": ["the", "union"], "alpha": 0.7, "lm_score_boundary": False}
    peer = pyctcdecode.build_ctcdecoder(LABELS, arpa, **options)
    expected = [(b[0], b[4]) for b in peer.decode_beams(EMISSIONS[0], 20)]
    monkeypatch.delattr(pyctcdecode.language_model, "kenlm")
    ours = build_ctcdecoder(LABELS, real / "model.lms" if is_store else arpa, **options)
    ours.save_to_dir(tmp_path)
    loaded = type(ours).load_from_dir(tmp_path)
    assert [(b[0], b[4]) for b in loaded.decode_beams(EMISSIONS[0], 20)] == expected


@pytest.mark.filterwarnings("ignore:.*is converted every time")
def test_flashlight_with_a_model_that_only_the_decoder_holds(cases):
    path, dictionary = str(cases / "m.arpa"), Dictionary(["we", "half", "have", "|", "_"])
    options = fl.LexiconFreeDecoderOptions(10, 5, 25, 2, 0, False, fl.CriterionType.CTC)
    emissions = np.log(np.array([[9, 1, 1, 1, 1], [1, 91, 90, 1, 1]], np.float32))
    results = []
    for kind in (KenLM, LanguageModel):
        decoder = fl.LexiconFreeDecoder(
            options, kind(path=path, usr_token_dict=dictionary), 3, 4, []
        )
        gc.collect()
        best = decoder.decode(emissions.ctypes.data, *emissions.shape)[0]
        results.append((best.tokens, best.score))
    assert results[0] == results[1]


def test_a_released_flashlight_model_is_freed(peace):
    model = LanguageModel(peace, Dictionary(["we"]))
    model.release()
    model = weakref.ref(model)
    assert model() is None
