"""The audio example and the manual's pipelines, with the real wav2vec2 on synthesised speech.

The prose is every State of the Union address but the last, and the speech comes from the last.
"""

import json
import re
import subprocess
import sys
from contextlib import chdir
from importlib.util import find_spec
from itertools import pairwise
from types import SimpleNamespace

import pytest
from manual import ROOT, pipeline_blocks
from samples import library, program
from speeches import SENTENCE_END, raw_addresses

from lmstore.compat import pyctcdecode as stand_in
from lmstore.decode import word_errors

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not all(map(find_spec, ["soundfile", "torch"])), reason="needs soundfile and torch"
    ),
]

TASK, RECOGNISER = "automatic-speech-recognition", "facebook/wav2vec2-base-960h"
PAGE = "docs/pyctcdecode.md"
CLIPS = 9
# Samples a second, and channels.
FORMS = [(44100, 2), (22050, 1), (16000, 1)]


def sox(*arguments):
    subprocess.run([program("sox"), "-R", "-V1", *map(str, arguments)], check=True)


def sound_of(path):
    return library("soundfile").read(path, dtype="float32")[0]


def errors(references, texts):
    pairs = zip(references, texts, strict=True)
    return sum(word_errors(right.split(), text.split()) for right, text in pairs)


@pytest.fixture(scope="module")
def talk(tmp_path_factory):
    """Some clips, each in one of FORMS and at 16 kHz, and talk.wav, which has them all in a row."""
    folder = tmp_path_factory.mktemp("talk")
    *earlier, last = raw_addresses()
    (folder / "prose.txt").write_text("\n\n".join(earlier), "utf-8")
    sentences = [s for s in SENTENCE_END.split(last) if re.fullmatch(r"[A-Za-z, ]{60,90}\.", s)]
    references = [" ".join(re.findall(r"\w+", s.upper())) for s in sentences[:CLIPS]]
    clips, plain = ([folder / f"{kind}{n}.wav" for n in range(CLIPS)] for kind in ("clip", "plain"))
    for number, sentence in enumerate(sentences[:CLIPS]):
        rate, channels = FORMS[number % len(FORMS)]
        spoken = folder / "spoken.wav"
        subprocess.run([program("espeak-ng"), "-v", "en-us", "-w", spoken, sentence], check=True)
        # Of two channels, the first is silent.
        sox(spoken, "-r", rate, clips[number], "remix", *[0, 1][-channels:])
        sox(spoken, "-r", 16000, plain[number])
    sox(*plain, folder / "talk.wav")
    return SimpleNamespace(folder=folder, references=references, clips=clips, plain=plain)


@pytest.fixture(scope="module", autouse=True)
def printed(talk):
    """What the example prints. It runs first, since it also downloads the recogniser."""
    script = ROOT / "examples/transcribe_audio.py"
    command = [sys.executable, script, "prose.txt", "example.lms", *talk.clips]
    return subprocess.check_output(command, cwd=talk.folder, text=True, timeout=600)


@pytest.fixture(scope="module")
def greedy():
    return library("transformers").pipeline(TASK, RECOGNISER)


@pytest.fixture(scope="module")
def manual(talk):
    """The names that the manual's first pipeline leaves, where neither peer can be imported."""
    names = {}
    with chdir(talk.folder), pytest.MonkeyPatch.context() as patch:
        for peer in ("kenlm", "pyctcdecode"):
            patch.setitem(sys.modules, peer, None)
        exec(pipeline_blocks(PAGE)[0].code, names)
    return SimpleNamespace(**names)


@pytest.fixture
def saved(manual, tmp_path, monkeypatch):
    """The folder my-recogniser, in the working folder."""
    library("pyctcdecode")
    monkeypatch.chdir(tmp_path)
    made, folder = manual.transcribe, tmp_path / "my-recogniser"
    parts = made.feature_extractor, made.tokenizer, manual.decoder
    stand_in.Wav2Vec2ProcessorWithLM(*parts).save_pretrained(folder)
    made.model.save_pretrained(folder)
    return folder


def make_older(folder):
    """Name the processor's class in the feature extractor's own file."""
    config = json.loads((folder / "processor_config.json").read_text())
    older = config["feature_extractor"] | {"processor_class": config["processor_class"]}
    (folder / "preprocessor_config.json").write_text(json.dumps(older))
    (folder / "processor_config.json").unlink()


def test_the_example_makes_fewer_errors_than_greedy_decoding(talk, printed, greedy):
    without = errors(talk.references, [greedy(sound_of(path))["text"] for path in talk.plain])
    assert errors(talk.references, printed.splitlines()) < 0.9 * without


def test_a_pipeline_makes_fewer_errors_on_long_audio(talk, manual, greedy):
    assert len(manual.sound) > 3 * 10 * 16000
    whole = [" ".join(talk.references)]
    without = errors(whole, [greedy(manual.sound, chunk_length_s=10)["text"]])
    assert errors(whole, [manual.heard["text"]]) < 0.9 * without


def test_a_pipelines_words_are_timed_within_their_clips(talk, manual):
    chunks = manual.heard["chunks"]
    assert [chunk["text"] for chunk in chunks] == manual.heard["text"].split()
    times = [time for chunk in chunks for time in chunk["timestamp"]]
    assert all(earlier <= later for earlier, later in pairwise(times))
    start = 0
    for path, reference in zip(talk.plain, talk.references, strict=True):
        end = start + len(sound_of(path)) / 16000
        within = [chunk["text"] for chunk in chunks if start <= chunk["timestamp"][0] < end]
        assert errors([reference], [" ".join(within)]) < 0.6 * len(reference.split())
        start = end


def test_a_pipeline_passes_arguments_to_the_search(talk, manual):
    sound = sound_of(talk.plain[0])
    with pytest.raises(ValueError, match="beam_width"):
        manual.transcribe(sound[:16000], decoder_kwargs={"beam_width": 0})


def test_transformers_does_not_load_a_saved_decoder(saved, manual):
    transformers = library("transformers")
    with pytest.raises(AttributeError):
        transformers.AutoProcessor.from_pretrained(saved.name)
    assert transformers.pipeline(TASK, saved.name).type == "ctc"
    make_older(saved)
    with pytest.raises(OSError, match="Cannot read model"):
        transformers.pipeline(TASK, saved.name, decoder=manual.decoder)


@pytest.mark.parametrize("is_older", [False, True])
def test_the_manual_loads_a_saved_folder(saved, talk, manual, is_older):
    if is_older:
        make_older(saved)
    names, sound = {}, sound_of(talk.plain[0])
    (_, block) = pipeline_blocks(PAGE)
    exec(block.code, names)
    assert isinstance(names["transcribe"].decoder, stand_in.BeamSearchDecoderCTC)
    assert names["transcribe"](sound) == manual.transcribe(sound)
