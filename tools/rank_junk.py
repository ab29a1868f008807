"""Measure how well `filter` ranks good text above junk, with a small model and a whole one.

Usage: python tools/rank_junk.py TRAINING GOOD FOREIGN

GOOD is like TRAINING but held out of it, and FOREIGN is in another language. Each line of those
two is a record. The table gives the share of pairs, one good record and one of junk, in which the
good one has the lower perplexity.
"""

import random
import string
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import lmstore

SIZES = {"150 kB": "150kB", "whole": None}


def junk_like(good: list[str], foreign: list[str]) -> dict[str, list[str]]:
    """Three kinds of junk, two of them with the good records' lengths."""
    rng = random.Random(0)
    lines = [line.split() for line in good]

    def letters(word: str) -> str:
        return "".join(rng.choices(string.ascii_lowercase, k=len(word)))

    return {
        "shuffled words": [" ".join(rng.sample(words, len(words))) for words in lines],
        "another language": foreign,
        "random letters": [" ".join(map(letters, words)) for words in lines],
    }


def ranked_right(model: lmstore.Model, good: list[str], junk: list[str], plain: bool) -> float:
    """The share of pairs in which the good record has the lower perplexity."""
    # The junk is meant to be unknown to the model.
    with warnings.catch_warnings(action="ignore", category=lmstore.ModelWarning):
        found = lmstore.perplexities(model, [*good, *junk], plain_perplexity=plain)
    return float(np.less.outer(found[: len(good)], found[len(good) :]).mean())


def records(path: str) -> list[str]:
    """The lines that are long enough to have an order of words."""
    return [line for line in Path(path).read_text("utf-8").splitlines() if len(line.split()) >= 10]


def main(training: str, good_path: str, foreign_path: str) -> None:
    """Print the table."""
    good = records(good_path)
    junk = junk_like(good, records(foreign_path))
    print(f"| model | unknown words score as | {' | '.join(junk)} |")
    for name, size in SIZES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.lms")
            lmstore.train(training, path, order=3, lowercase=True, max_size=size)
            with lmstore.open(path) as model:
                for plain, scoring in ((False, "very rare words"), (True, "`<unk>`")):
                    shares = (ranked_right(model, good, each, plain) for each in junk.values())
                    cells = " | ".join(f"{share:.1%}" for share in shares)
                    print(f"| {name}, {len(model.vocab):,} words | {scoring} | {cells} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
