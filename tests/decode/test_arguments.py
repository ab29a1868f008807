"""What all the decoders do with a model's path, and with a wrong or misspelt setting."""

import dataclasses
import gzip
import pickle
from importlib import import_module

import numpy as np
import pytest
from expected import CONVERTED
from samples import library

import lmstore
from lmstore.compat.pyctcdecode import build_ctcdecoder
from lmstore.decode import CTCDecoder, Decoder, Lattice, Segmenter, ShallowFusion
from lmstore.decode.inputs.files import decode_files, decode_incrementally

pytestmark = CONVERTED
SAID, LOGPROB = "we have peace", -2.1
LABELS = ["", " ", *"acefhlpvw"]
FRAMES = 20 * np.eye(len(LABELS))[[LABELS.index(letter) for letter in SAID]]
SLOTS = [{"we": 1}, {"have": 1, "half": 1}, {"peace": 1}]


@pytest.fixture(scope="module", params=["m.lms", "m.arpa", "m.arpa.gz", "m.lm.bin"])
def path(request, peace_path, tmp_path_factory):
    path = tmp_path_factory.mktemp("formats") / request.param
    lmstore.convert(peace_path, path)
    return path


def test_the_decoders_take_a_path(path):
    decoder = Decoder(path)
    for best in (
        decoder.decode(Lattice.from_slots(SLOTS))[0],
        decoder.decode(Segmenter(str(path)).lattice("wehavepeace"))[0],
        CTCDecoder(path, LABELS).decode(FRAMES)[0],
    ):
        assert (" ".join(best.words), best.logprob) == (SAID, pytest.approx(LOGPROB, abs=1e-3))
    assert dataclasses.replace(decoder, beam=3.0).model is decoder.model
    assert pickle.loads(pickle.dumps(Decoder(path, 2.0))).weight == 2


def test_the_functions_for_files_take_a_path(path, tmp_path):
    (text := tmp_path / "text").write_text("wehavepeace\n")
    ((_, found),) = decode_files(path, [text])
    settled = decode_incrementally(path, [text], "text", None)
    assert list(found[0].words) == [word for words, _ in settled for word in words] == SAID.split()


@pytest.mark.parametrize("adapter", ["pyctcdecode", "pyctcdecode.original"])
def test_the_pyctcdecode_adapters_take_a_path(path, adapter):
    library("pyctcdecode")
    build = import_module(f"lmstore.compat.{adapter}").build_ctcdecoder
    found, expected = (
        build(LABELS, model).decode_beams(FRAMES)[0] for model in (path, lmstore.open(path))
    )
    assert (found[0], found[4]) == (SAID, expected[4])


def test_the_flashlight_adapter_takes_a_path(path):
    library("flashlight")
    from flashlight.lib.text.dictionary import Dictionary

    from lmstore.compat.flashlight import LanguageModel

    model = LanguageModel(path, Dictionary(SAID.split()))
    state, total = model.start(False), 0
    for index in range(3):
        state, logprob = model.score(state, index)
        total += logprob
    assert total + model.finish(state)[1] == pytest.approx(LOGPROB, abs=1e-3)
    model.release()


def test_shallow_fusion_takes_a_path(tmp_path):
    tokenizers = library("tokenizers")
    pieces = tokenizers.Tokenizer(tokenizers.models.BPE(unk_token="<unk>"))
    pieces.pre_tokenizer = tokenizers.pre_tokenizers.Metaspace()
    trainer = tokenizers.trainers.BpeTrainer(special_tokens=["<unk>", "</s>"], show_progress=False)
    pieces.train_from_iterator([SAID], trainer)
    pieces.save(str(tmp_path / "tokenizer.json"))
    store, packed = tmp_path / "m.lms", tmp_path / "m.lms.gz"
    lmstore.train([SAID], store, smoothing="witten-bell", tokenizer=tmp_path / "tokenizer.json")
    packed.write_bytes(gzip.compress(store.read_bytes()))
    first, second, _ = pieces.encode(SAID).ids
    for model in (store, packed):
        scores = ShallowFusion(model)([[first]], np.zeros((1, pieces.get_vocab_size())))
        assert scores.argmax() == second


@pytest.mark.parametrize(
    "call",
    [
        lambda model, **wrong: CTCDecoder(model, LABELS, **wrong),
        lambda model, **wrong: CTCDecoder(model, LABELS).with_settings(**wrong),
        lambda model, **wrong: CTCDecoder(model, LABELS).decode(FRAMES, **wrong),
        lambda model, **wrong: CTCDecoder(model, LABELS).decode_batch([FRAMES], **wrong),
        lambda model, **wrong: CTCDecoder(model, LABELS).stream(**wrong),
        lambda model, **wrong: CTCDecoder(model, LABELS).tune([FRAMES], [SAID], **wrong),
        lambda model, **wrong: Decoder(model).decode(Lattice([]), **wrong),
        lambda model, **wrong: Decoder(model).stream(**wrong),
        lambda model, **wrong: build_ctcdecoder(LABELS, model, **wrong),
        lambda model, **wrong: build_ctcdecoder(LABELS, model).decode(FRAMES, **wrong),
        Decoder,
        Segmenter,
        ShallowFusion,
    ],
)
def test_a_misspelt_setting(peace, call):
    with pytest.raises(lmstore.UnknownOptionError, match="has no setting `alpah`") as caught:
        call(peace, alpah=1)
    assert isinstance(caught.value, TypeError)
    assert caught.value.option == "alpah"


def test_a_near_miss_is_suggested(peace):
    with pytest.raises(TypeError, match=r"^Decoder has no .* did you mean 'stack_size'"):
        Decoder(peace, stacksize=3)
    with pytest.raises(TypeError, match="did you mean 'blank'"):
        CTCDecoder(peace, LABELS, blnak=0)


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (lambda model: Decoder(model, beam=-1), ("beam",)),
        (lambda model: Decoder(model, -1), ("weight", "penalty")),
        (lambda model: Decoder(model).stream(max_delay=-1), ("max_delay",)),
        (lambda model: ShallowFusion(model, np.inf), ("weight",)),
        (lambda model: CTCDecoder(model, LABELS, blank=99), ("blank",)),
        (lambda model: CTCDecoder(model, LABELS, calibration=[1]), ("calibration",)),
        (lambda model: CTCDecoder(model, [*LABELS[1:], "<unk>"]), ("blank",)),
        # These have a blank, so advice on it would mislead.
        (lambda model: CTCDecoder(model, ["<pad>", "<unk>"]), ()),
        (lambda model: build_ctcdecoder(LABELS, model, alpha=-1), ("alpha",)),
    ],
)
def test_an_error_carries_its_options(peace, call, options):
    with pytest.raises(lmstore.Error) as caught:
        call(peace)
    assert caught.value.options == options
    assert "--" not in str(caught.value)


def test_a_readers_error_keeps_its_options(read):
    with pytest.raises(lmstore.InputError, match="expected a number") as caught:
        read("u -1 a\nu one b\n")
    assert caught.value.message.with_flags().endswith("(read as nbest; --format names another)")


@pytest.mark.parametrize(
    ("old", "new", "needed"),
    [
        ("fastctc", "pyctcdecode", "numpy"),
        ("pyctcdecode", "pyctcdecode.original", "pyctcdecode"),
        ("flashlight", "flashlight", "flashlight"),
    ],
)
def test_the_adapters_answer_to_their_earlier_names(old, new, needed):
    library(needed)
    assert import_module(f"lmstore.decode.{old}") is import_module(f"lmstore.compat.{new}")
