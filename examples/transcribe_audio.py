"""Turn English speech into text with wav2vec2, helped by a language model of some raw prose.

Usage: python transcribe_audio.py PROSE.txt MODEL.lms AUDIO...

MODEL.lms is trained on PROSE.txt, unless it is already there. Each AUDIO file is heard whole, so
keep it to a minute or so. It needs `pip install soundfile torch transformers`.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
import torch
from transformers import AutoModelForCTC, AutoProcessor

import lmstore
from lmstore.decode import CTCDecoder

RECOGNISER = "facebook/wav2vec2-base-960h"


def read_sound(path: str, rate: int) -> np.ndarray:
    """Return the sound of a file as one channel of `rate` samples a second."""
    channels, own_rate = soundfile.read(path, always_2d=True)
    length = round(len(channels) * rate / own_rate)
    # The inverse transform cuts or pads the spectrum to fit, which resamples without aliasing.
    return np.fft.irfft(np.fft.rfft(channels.mean(axis=1)), length) * length / len(channels)


def main(prose: str, model_path: str, *audio_paths: str) -> None:
    """Print a line of text for each audio file."""
    recogniser = AutoModelForCTC.from_pretrained(RECOGNISER)
    processor = AutoProcessor.from_pretrained(RECOGNISER)
    labels, rate = processor.tokenizer.get_vocab(), processor.feature_extractor.sampling_rate
    if not Path(model_path).exists():
        # The labels say how to spell the prose: here in capitals, and with no punctuation.
        lmstore.train(prose, model_path, order=4, labels=labels)
    decoder = CTCDecoder(model_path, labels)
    for path in audio_paths:
        inputs = processor(read_sound(path, rate), sampling_rate=rate, return_tensors="pt")
        with torch.inference_mode():
            logits = recogniser(**inputs).logits[0]
        print(decoder.decode(logits.numpy())[0].text)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
