import wave
from types import SimpleNamespace

import pytest
from samples import library
from spoken_names import NAMES, SENTENCES, sox

VOICE = "rhasspy/piper-voices", "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """All the sentences in one recording; and the first alone, also at the voice's own rate."""
    folder, piper = tmp_path_factory.mktemp("speech"), library("piper")
    fetch = library("huggingface_hub").hf_hub_download
    voice = piper.PiperVoice.load(*(fetch(VOICE[0], VOICE[1] + end) for end in ("", ".json")))
    # With no noise, a voice says a sentence in the same way at every run.
    steady = piper.SynthesisConfig(noise_scale=0, noise_w_scale=0)
    clips = [folder / f"{name}.wav" for name in NAMES]
    for clip, (name, sentence) in zip(clips, SENTENCES.items(), strict=True):
        with wave.open(str(clip), "wb") as sound:
            voice.synthesize_wav(sentence.format(name), sound, steady)
    sox(*clips, "-r", 16000, folder / "talk.wav")
    sox(clips[0], "-r", 16000, folder / "first.wav")
    return SimpleNamespace(talk=folder / "talk.wav", first=folder / "first.wav", raw=clips[0])
