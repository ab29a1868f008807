"""Time one job with whichever lmstore is first on the path, and print that with its result.

Usage: python -m releases.jobs PACKAGES REPEATS JOB ARGUMENTS...

A job prepares what it can, and returns the work to time. It makes only calls that releases have.
"""

import json
import random
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import loops

import lmstore
from lmstore.cli.main import main as command_line

Work = Callable[[], Any]

OPENS, STATES = 300, 1000


def train(text: str, output: str, options: str) -> Work:
    return lambda: lmstore.train(text, output, **json.loads(options)).ngrams


def runtime(folder: str) -> Work:
    return lambda: command_line(["runtime", folder])


def start(model: str) -> Work:
    code = "import sys, lmstore; print(lmstore.open(sys.argv[1]).order)"
    return lambda: subprocess.check_output([sys.executable, "-c", code, model], text=True)


def opening(model: str) -> Work:
    return lambda: [lmstore.open(model).order for _ in range(OPENS)]


def feed(model: str, text: str) -> Work:
    return loops.feed(lmstore.open(model), [line.split() for line in _lines(text)])


def stream(model: str, text: str, lines: str) -> Work:
    """`feed` as one document, which keeps every score."""
    opened, sentences = lmstore.open(model), [line.split() for line in _lines(text)[: int(lines)]]

    def work() -> list[float]:
        predictor, scores = opened.predictor(), []
        for words in sentences:
            scores += map(predictor.feed, words)
            scores.append(predictor.end())
        return scores

    return work


def score(model: str, text: str) -> Work:
    return loops.score(lmstore.open(model), _lines(text))


def score_many(model: str, text: str, threads: str) -> Work:
    opened, lines = lmstore.open(model), _lines(text)
    return lambda: opened.score_many(lines, threads=int(threads))


def top(model: str, text: str, letters: str) -> Work:
    opened = lmstore.open(model)
    queries = [(state, 10, word[: int(letters)]) for state, word in _places(opened, text)]
    return lambda: [opened.top(*query) for query in queries]


def top_scores(model: str, text: str, letters: str) -> Work:
    """Of the three best words. Two that tie but for rounding may come in either order."""
    opened = lmstore.open(model)
    queries = [(state, 3, word[: int(letters)]) for state, word in _places(opened, text)]
    return lambda: [score for query in queries for _, score in opened.top(*query)]


def logprobs(model: str, text: str) -> Work:
    opened = lmstore.open(model)
    queries = [(state, opened.vocab.id(word)) for state, word in _places(opened, text)]
    return lambda: [float(opened.logprobs(state)[word]) for state, word in queries]


def ctc(model: str, emissions: str, beam: str, threads: str) -> Work:
    from ctc.utterances import Utterances

    from lmstore.decode import CTCDecoder

    test = Utterances.load(Path(emissions))
    decode = CTCDecoder(model, test.labels, int(beam)).decode_batch
    return lambda: [
        (best.text, best.score) for (best,) in decode(test.emissions, threads=int(threads))
    ]


def search(model: str, form: str, *inputs: str) -> Work:
    """What `lmstore rescore` calls."""
    room = "lmstore.decode.inputs" if find_spec("lmstore.decode.inputs") else "lmstore.decode"
    decode_files, opened = import_module(f"{room}.files").decode_files, lmstore.open(model)
    return lambda: [
        (found[0].words, found[0].score) for _, found in decode_files(opened, inputs, form)
    ]


def _lines(text: str) -> list[str]:
    return Path(text).read_text("utf-8").splitlines()


def _places(model: lmstore.Model, text: str) -> list[tuple[lmstore.State, str]]:
    """States from all over the text, each with the word that follows it."""
    rng, sentences = random.Random(0), [line.split() for line in _lines(text)]
    places = []
    for words in rng.choices(sentences, list(map(len, sentences)), k=STATES):
        predictor, at = model.predictor(), rng.randrange(len(words))
        predictor.prime(" ".join(words[:at]))
        places.append((predictor.state, words[at]))
    return places


def main(packages: str, repeats: str, job: str, *arguments: str) -> None:
    if Path(lmstore.__file__).resolve().parent.parent != Path(packages):
        sys.exit(f"Python imported {lmstore.__file__}, and not the copy in {packages}")
    work, times = globals()[job](*arguments), []
    for _ in range(int(repeats)):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    print(json.dumps([min(times), result], default=list))


if __name__ == "__main__":
    main(*sys.argv[1:])
