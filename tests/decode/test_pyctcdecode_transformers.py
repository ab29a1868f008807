"""Our decoder inside the real Wav2Vec2ProcessorWithLM, with local folders and no torch."""

import json
import multiprocessing
import subprocess
import sys

import numpy as np
import pytest
import transformers
from emissions import LABELS, noisy_emissions
from samples import library, program

import lmstore
from lmstore.compat import pyctcdecode as stand_in
from lmstore.decode import CTCDecoder

# transformers' processor needs it, whichever decoder it runs.
pyctcdecode = library("pyctcdecode")

VOCAB = ["<pad>", "|", *map(str.upper, LABELS[2:]), "<unk>", "<s>", "</s>"]
SPOKEN = ["the state of our union is strong", "we will pay for it"]
LOGITS = [
    np.pad(noisy_emissions(text, seed), ((0, 0), (0, 3)), constant_values=-30)
    for seed, text in enumerate(SPOKEN)
]
BATCH = np.stack(
    [np.pad(x, ((0, len(LOGITS[0]) - len(x)), (0, 0)), constant_values=-100) for x in LOGITS]
)


@pytest.fixture
def parts(tmp_path):
    path = tmp_path / "vocab.json"
    path.write_text(json.dumps({label: column for column, label in enumerate(VOCAB)}))
    return transformers.Wav2Vec2FeatureExtractor(), transformers.Wav2Vec2CTCTokenizer(str(path))


@pytest.fixture(params=[transformers, stand_in], ids=["theirs", "ours"])
def processor(request, parts, real):
    decoder = stand_in.build_ctcdecoder(VOCAB, real / "model.lms")
    return request.param.Wav2Vec2ProcessorWithLM(*parts, decoder)


def test_decode(processor, real):
    plain = CTCDecoder(real / "model.lms", VOCAB, 100, weight=0.3, word_bonus=2)
    expected = plain.decode(LOGITS[0], ["UNION"], 3)
    options = {"hotwords": ["UNION"], "output_word_offsets": True}
    found = processor.decode(LOGITS[0], alpha=0.3, beta=2.0, n_best=3, **options)
    assert found.text == [each.text for each in expected]
    assert found.lm_score == pytest.approx([each.score for each in expected], abs=0.01)
    assert processor.language_model.alpha == 0.3

    best = processor.decode(LOGITS[0], **options)
    assert best.text == SPOKEN[0].upper()
    # Each letter has two frames.
    first = {"word": "THE", "start_offset": 0, "end_offset": 5}
    assert best.word_offsets[0] == first and len(best.word_offsets) == 7


@pytest.mark.parametrize("method", [None, "fork", "spawn"])
def test_batch_decode(processor, method):
    options = {"n_best": 2, "output_word_offsets": True}
    if method is None:
        found = processor.batch_decode(BATCH, num_processes=2, **options)
    else:
        with multiprocessing.get_context(method).Pool(1) as pool:
            found = processor.batch_decode(BATCH, pool, **options)
    singly = [processor.decode(logits, **options) for logits in LOGITS]
    for field in ("text", "logit_score", "lm_score", "word_offsets"):
        assert found[field] == [each[field] for each in singly]


def test_saved_and_loaded(processor, tmp_path):
    processor.decoder.reset_params(alpha=0.25)
    processor.save_pretrained(tmp_path / "saved")
    loaded = stand_in.Wav2Vec2ProcessorWithLM.from_pretrained(tmp_path / "saved", beta=3.0)
    assert isinstance(loaded.decoder, stand_in.BeamSearchDecoderCTC)
    assert loaded.decode(LOGITS[0]) == processor.decode(LOGITS[0], beta=3.0)
    assert "Wav2Vec2ProcessorWithLM" in repr(loaded)


@pytest.mark.parametrize("kind", ["arpa", "trie"])
def test_pyctcdecodes_folder_loads_without_kenlm(parts, real, tmp_path, kind):
    model = tmp_path / "model.arpa"
    lmstore.convert(real / "model.lms", model)
    if kind != "arpa":
        subprocess.run([program("build_binary"), kind, model, tmp_path / "model.bin"], check=True)
        model = tmp_path / "model.bin"
    decoder = pyctcdecode.build_ctcdecoder(VOCAB, str(model))
    transformers.Wav2Vec2ProcessorWithLM(*parts, decoder).save_pretrained(tmp_path / "saved")
    np.save(tmp_path / "logits.npy", LOGITS[0])
    code = """import sys, numpy
sys.modules["kenlm"] = None
from lmstore.compat.pyctcdecode import Wav2Vec2ProcessorWithLM
print(Wav2Vec2ProcessorWithLM.from_pretrained("saved").decode(numpy.load("logits.npy")).text)"""
    printed = subprocess.check_output([sys.executable, "-P", "-c", code], cwd=tmp_path, text=True)
    assert printed == SPOKEN[0].upper() + "\n"
