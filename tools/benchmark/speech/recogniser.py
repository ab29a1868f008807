"""Make real CTC emissions of speech, with wav2vec2."""

import sys

import numpy as np
import soundfile
import torch
from ctc.utterances import Utterances
from transformers import AutoModelForCTC, AutoProcessor

from speech.clips import Clip

MODEL = "facebook/wav2vec2-base-960h"
NOISE_DECIBELS = -10


def hear(clips: list[Clip], is_noisy: bool) -> Utterances:
    """What the recogniser makes of the clips, as they are or with white noise."""
    model, processor = AutoModelForCTC.from_pretrained(MODEL), AutoProcessor.from_pretrained(MODEL)
    rng, emissions = np.random.default_rng(0), []
    for clip in clips:
        sound, rate = soundfile.read(clip.path)
        if sound.ndim > 1 or rate != processor.feature_extractor.sampling_rate:
            sys.exit(f"{clip.path} is not one channel at 16 kHz, as LibriSpeech's clips are")
        if is_noisy:
            sound += rng.normal(0, sound.std() * 10 ** (NOISE_DECIBELS / 20), len(sound))
        with torch.inference_mode():
            logits = model(**processor(sound, sampling_rate=rate, return_tensors="pt")).logits[0]
        emissions.append(logits.log_softmax(-1).numpy())
    labels = processor.tokenizer.convert_ids_to_tokens(list(range(model.config.vocab_size)))
    references, names = [clip.reference for clip in clips], [clip.path.stem for clip in clips]
    return Utterances(labels, references, emissions, names)
