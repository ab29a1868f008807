"""The emissions of a folder of speech, clean and noisy, and the model of its books."""

import hashlib
import sys
from functools import partial
from pathlib import Path

from bench import Bench
from ctc.data import Task, kept
from ctc.utterances import Utterances

from speech.clips import Clip, clips_in

CONDITIONS = ("clean", "noisy")
TITLES = {"Mr.": "mister", "Mrs.": "missus", "Dr.": "doctor", "St.": "saint"}


def task(bench: Bench) -> Task:
    dev, test = emissions(bench, "dev"), emissions(bench, "test")
    labels = Utterances.load(dev[0]).labels
    return Task(bench, "speech", bench.prose, dev, test, labels=labels, replace=TITLES)


def emissions(bench: Bench, part: str) -> list[Path]:
    """A file for each of CONDITIONS: the folder's own, such as dev-clean.npz, or else made here."""
    paths = []
    for condition in CONDITIONS:
        path = bench.speech / f"{part}-{condition}.npz"
        if not path.exists():
            clips = clips_in(bench.speech, part)
            digest = hashlib.sha256(repr(clips).encode()).hexdigest()[:12]
            path = bench.ctc_folder / f"speech-{digest}.{part}-{condition}.npz"
            kept(path, partial(_heard, clips, condition == "noisy"))
        paths.append(path)
    return paths


def _heard(clips: list[Clip], is_noisy: bool) -> Utterances:
    try:
        from speech import recogniser
    except ModuleNotFoundError as error:
        sys.exit(f"{error}; first run: pip install soundfile torch transformers")
    # Noise brings several times the errors, so half of the clips are enough.
    return recogniser.hear(clips[::2] if is_noisy else clips, is_noisy)
