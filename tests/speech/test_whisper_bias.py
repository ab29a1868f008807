"""`Bias` as the manual writes it, with the real whisper-tiny on synthesised speech."""

import shutil
from contextlib import chdir
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from manual import pipeline_blocks
from samples import library
from spoken_names import NAMES, UNSAID, names_in, other_errors

from lmstore.decode import Bias

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not all(map(find_spec, ["piper", "torch"])), reason="needs piper and torch"),
]

RATE = 16000


@pytest.fixture(scope="module")
def whisper(speech, tmp_path_factory):
    """The pipeline that the manual's example leaves, and a bias of NAMES."""
    folder, names = tmp_path_factory.mktemp("bias"), {}
    shutil.copy(speech.talk, folder / "talk.wav")
    with chdir(folder):
        for page in "README.md", "docs/whisper.md":
            [block] = pipeline_blocks(page)
            exec(block.code, names)
    bias = Bias(names["transcribe"].tokenizer, NAMES + UNSAID)
    return SimpleNamespace(**names | {"bias": bias})


def heard(whisper, sound, *bias, **options):
    options = {"language": "en", "num_beams": 1, "logits_processor": list(bias)} | options
    return whisper.transcribe(sound, return_timestamps=True, generate_kwargs=options)


def test_the_manuals_example_writes_its_name(whisper):
    assert "Grafana" in whisper.heard["text"]
    assert "Grafana" not in heard(whisper, whisper.sound)["text"]


@pytest.mark.parametrize("beams", [1, 3])
def test_names_come_out_right_more_often_and_the_rest_as_well(whisper, beams):
    alone = heard(whisper, whisper.sound, num_beams=beams)["text"]
    biased = heard(whisper, whisper.sound, whisper.bias, num_beams=beams)["text"]
    assert len(names_in(biased)) >= len(names_in(alone)) + 2
    print(alone, biased, sep="\n")
    # A name that is still wrong may be written as two words.
    assert other_errors(biased) <= other_errors(alone) + 1


def test_a_long_recording_keeps_its_end_and_its_times(whisper):
    sound = np.concatenate([whisper.sound, np.zeros(10 * RATE, np.float32), whisper.sound])
    assert len(sound) > 45 * RATE
    alone = heard(whisper, sound, condition_on_prev_tokens=True)
    biased = heard(whisper, sound, whisper.bias, condition_on_prev_tokens=True)
    assert biased["text"].count("meeting is over") == 2
    assert len(names_in(biased["text"])) > len(names_in(alone["text"]))
    ends = [each["chunks"][-1]["timestamp"][1] for each in (alone, biased)]
    assert ends[1] == pytest.approx(ends[0], abs=1)


def test_a_batch_gives_what_its_clips_give_apart(whisper, speech):
    sounds = [library("soundfile").read(speech.first, dtype="float32")[0], whisper.sound]
    options = {"language": "en", "num_beams": 1, "logits_processor": [whisper.bias]}
    together = whisper.transcribe(list(sounds), batch_size=2, generate_kwargs=options)
    apart = [whisper.transcribe(sound, generate_kwargs=options) for sound in sounds]
    assert together == apart


def test_silence_gets_no_hotwords(whisper):
    assert not names_in(heard(whisper, np.zeros(5 * RATE, np.float32), whisper.bias)["text"])


@pytest.mark.parametrize("precision", ["float32", "float16", "bfloat16"])
def test_a_tensor_keeps_its_type_and_is_not_changed(whisper, precision):
    torch, tokenizer = library("torch"), whisper.transcribe.tokenizer
    scores = torch.zeros(1, len(tokenizer), dtype=getattr(torch, precision))
    adjusted = whisper.bias(torch.tensor([tokenizer.prefix_tokens]), scores)
    assert adjusted.dtype == scores.dtype and not scores.any()
    assert adjusted[0, tokenizer.encode(" Okonkwo", add_special_tokens=False)[0]] > 0
