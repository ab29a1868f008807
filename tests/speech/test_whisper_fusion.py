"""Shallow fusion as the manual writes it, with the real whisper-tiny on synthesised speech.

The models have a sentence on each line, so they expect the end at every full stop.
"""

import subprocess
from contextlib import chdir
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from manual import pipeline_blocks
from samples import library, program
from speeches import SENTENCE_END, raw_addresses
from spoken_names import words_of

from lmstore.decode import ShallowFusion, word_errors

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not all(map(find_spec, ["soundfile", "torch"])), reason="needs soundfile and torch"
    ),
]

RECOGNISER, RATE = "openai/whisper-tiny", 16000
SENTENCES = [
    "The people of this country want good jobs.",
    "We will build new schools for our children.",
    "The government must work for every family.",
    "This year we have made our nation stronger.",
    "Our future is in our own hands.",
    "The world is looking to us for leadership.",
    "I ask the Congress to pass this law.",
]
# Each sentence starts this many seconds after the one before.
SPACING = 5


def errors(sentences, text):
    return word_errors(words_of(" ".join(sentences)), words_of(text))


def spoken(sentence, folder):
    raw, plain = folder / "raw.wav", folder / "plain.wav"
    subprocess.run(
        [program("espeak-ng"), "-v", "en-us", "-s", "150", "-w", raw, sentence], check=True
    )
    subprocess.run([program("sox"), "-R", "-V1", raw, "-r", str(RATE), plain], check=True)
    sound = library("soundfile").read(plain, dtype="float32")[0]
    return np.pad(sound, (0, SPACING * RATE - len(sound)))


@pytest.fixture(scope="module")
def manual(tmp_path_factory):
    """The names that the manual's example leaves, with `clips` and `folder`."""
    folder = tmp_path_factory.mktemp("fusion")
    addresses = list(raw_addresses())
    for name, texts in {"domain": addresses[-8:], "general": addresses[:8]}.items():
        lines = (" ".join(each.split()) for text in texts for each in SENTENCE_END.split(text))
        (folder / f"{name}.txt").write_text("\n".join(lines), "utf-8")
    clips = [spoken(sentence, folder) for sentence in SENTENCES]
    library("soundfile").write(folder / "talk.wav", np.concatenate(clips), RATE)
    names = {}
    with chdir(folder):
        [block] = pipeline_blocks("docs/subwords.md")
        exec(block.code, names)
    return SimpleNamespace(**names, clips=clips, folder=folder)


@pytest.fixture(scope="module")
def heavy(manual):
    """The domain's model with none subtracted, and heavier than the default."""
    return ShallowFusion(manual.folder / "domain.lms", 0.3)


def generate(manual, sounds, *fusion, **options):
    """The pieces of each transcript, timestamps included."""
    made = manual.transcribe
    heard = made.feature_extractor(
        sounds,
        sampling_rate=RATE,
        return_tensors="pt",
        return_attention_mask=True,
        **({"truncation": False, "padding": "longest"} if len(sounds[0]) > 30 * RATE else {}),
    )
    options = {"num_beams": 1, "language": "en", "logits_processor": list(fusion)} | options
    return made.model.generate(**heard, **options).tolist()


def text_of(manual, ids):
    return manual.transcribe.tokenizer.decode(ids, skip_special_tokens=True)


def test_the_manual_transcribes_a_long_recording_whole(manual):
    assert len(SENTENCES) * SPACING > 30
    assert errors(SENTENCES, manual.heard["text"]) <= 5
    assert words_of(manual.heard["text"])[-1] == "law"


@pytest.mark.parametrize("beams", [1, 2])
def test_a_clip_of_three_sentences_is_whole_and_starts_as_whisper_does(manual, heavy, beams):
    sounds = [np.concatenate(manual.clips[:3]), manual.clips[1]]
    three, one = (text_of(manual, ids) for ids in generate(manual, sounds, heavy, num_beams=beams))
    assert words_of(three)[-7:] == words_of(SENTENCES[2])
    assert words_of(one)[-3:] == words_of(SENTENCES[1])[-3:]
    assert three.startswith(" The people") and one.lower().startswith(" we will")


def test_timed_segments_are_kept(manual, heavy):
    def segments(*fusion):
        [ids] = generate(
            manual, [np.concatenate(manual.clips[:5])], *fusion, return_timestamps=True
        )
        return sum(token >= first_time for token in ids) // 2

    first_time = manual.transcribe.tokenizer.convert_tokens_to_ids("<|0.00|>")
    assert segments(heavy) == segments() >= 4


def test_a_batch_of_long_recordings_with_a_prompt(manual):
    """Each later window has the text so far as its prompt, padded on the left."""
    orders = [range(7), [4, 4, 3, 2, 1, 0, 5]]
    sounds = [np.concatenate([manual.clips[n] for n in order]) for order in orders]
    prompt = manual.transcribe.tokenizer.get_prompt_ids("Madam Speaker.", return_tensors="pt")
    options = {"return_timestamps": True, "condition_on_prev_tokens": True, "prompt_ids": prompt}
    for order, ids in zip(orders, generate(manual, sounds, manual.fusion, **options), strict=True):
        assert errors([SENTENCES[n] for n in order], text_of(manual, ids)) <= 5


@pytest.mark.parametrize("precision", ["float32", "bfloat16"])
def test_a_tensor_of_ids_is_ignored(manual, heavy, precision):
    torch = library("torch")
    ids = manual.transcribe.tokenizer.encode(" the United banana", add_special_tokens=False)
    scores = torch.zeros(1, 51865, dtype=getattr(torch, precision))
    fusion = ShallowFusion(manual.folder / "domain.lms", 0.3, ignore=torch.tensor(ids[2:]))
    fused, expected = fusion(torch.tensor([ids]), scores), heavy(torch.tensor([ids[:2]]), scores)
    assert fused.dtype == scores.dtype and fused[0, ids[2]] == 0 > expected[0, ids[2]]
    expected[0, ids[2]] = 0
    assert torch.equal(fused, expected)
