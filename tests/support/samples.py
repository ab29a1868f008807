"""Seeded texts and models, and helpers that many tests share."""

import fcntl
import os
import random
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from speeches import addresses

from lmstore.binding.store import Store

ROOT = Path(__file__).parents[2]
# These store probabilities, so they can be quantised and can hold a model that has no counts.
VALUE_LAYOUTS = ["fast", "compact"]
LAYOUTS = [*VALUE_LAYOUTS, "tiny"]


def spelling(number):
    """Words of many lengths and shared prefixes, some of them not ASCII."""
    return "".join("abé"[int(digit)] for digit in np.base_repr(number, 3)) * (
        1 + number % 7 // 6 * 4
    )


def random_text(seed, sentences=120, words=40, longest=9):
    """Zipf's law, with a word often decided by the one before, so that n-grams repeat."""
    rng = random.Random(seed)
    weights = [1 / rank for rank in range(1, words + 1)]
    lines = []
    for _ in range(sentences):
        line = rng.choices(range(words), weights, k=rng.randint(1, longest))
        for i in range(1, len(line)):
            if rng.random() < 0.4:
                line[i] = (line[i - 1] * 7 + 3) % words
        lines.append(" ".join(map(spelling, line)))
    return lines


def random_entries(seed, order=4, words=7):
    """An unnormalised back-off model, with contexts and suffixes missing at random."""
    rng = random.Random(seed)
    vocabulary = ["<unk>", *map(spelling, range(words))]
    ngrams = [(word,) for word in ["<s>", "</s>", *vocabulary]]
    for length in range(2, order + 1):
        for _ in range(30):
            middle = rng.choices(vocabulary, k=length - 2)
            first, last = rng.choice(["<s>", *vocabulary]), rng.choice(["</s>", *vocabulary])
            ngrams.append((first, *middle, last))
    rng.shuffle(ngrams)
    return {
        ngram: (round(-3 * rng.random() - 0.5, 4), rng.choice([0, round(rng.uniform(-1, 0.1), 4)]))
        for ngram in ngrams
    }


def speeches(first, last):
    """State of the Union addresses of these years, with an empty line after each."""
    return [line for year, lines in addresses() if first <= year <= last for line in [*lines, ""]]


def write_lines(path, lines):
    path.write_text("".join(line + "\n" for line in lines), "utf-8")
    return path


def made_once(path, make):
    """Call `make(path)` unless it has succeeded already, in this process or in another worker."""
    with path.with_name(path.name + ".lock").open("a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not os.fstat(lock.fileno()).st_size:
            make(path)
            lock.write("made")
    return path


def states_along(model, lines):
    """Each history in the lines, with its state."""
    yield [], model.start(bos=False)
    for line in lines:
        history, state = ["<s>"], model.start()
        yield history, state
        for word in line.split():
            history, state = [*history, word], model.advance(state, word)[1]
            yield history, state


def total_probability(model, state):
    return np.delete(10 ** model.logprobs(state).astype(float), model.vocab.id("<s>")).sum()


def arrays(path):
    store = Store(path)
    return {name: bytes(store.array(name)) for name in store.entries}


def command(*arguments):
    return [sys.executable, "-P", "-m", "lmstore", *map(str, arguments)]


def run(*arguments, stdin=b"", **settings):
    done = subprocess.run(command(*arguments), input=stdin, capture_output=True, **settings)
    done.stdout, done.stderr = (
        data.decode(errors="replace") for data in (done.stdout, done.stderr)
    )
    assert "Traceback" not in done.stderr
    return done


def damage(path, rounds):
    """Run damage.py. It is not isolated from its folder, which has no package in it."""
    script = [sys.executable, ROOT / "tests/support/damage.py", path, str(rounds)]
    return map(int, subprocess.check_output(script, timeout=100 + 2 * rounds).split())


def missing(message):
    """CI installs every peer, so there a missing one is a failure."""
    assert not os.environ.get("LMSTORE_REQUIRE_PEERS"), message
    pytest.skip(message, allow_module_level=True)


def program(name):
    """A peer's program."""
    return shutil.which(name) or missing(f"{name} is not installed")


def library(name):
    """A peer's module that the `test` extra installs only on some Pythons."""
    if not find_spec(name):
        missing(f"{name} is not installed; for want of wheels, only Python 3.11 and 3.12 get it")
    return import_module(name)


def recognise(text, **settings):
    """A PocketSphinx decoder that has just heard the text spoken."""
    import rescore_speech

    program("espeak-ng"), program("sox")
    return rescore_speech.listen(text, **settings)
