"""What the jobs share: a small text, the command, and comparisons with the oracle."""

import json
import math
import subprocess
from pathlib import Path

from oracle import KneserNey

import lmstore

ROOT = Path(__file__).resolve().parents[2]
GOLDEN = ROOT / "formats/golden"
CORPUS = [line for line in (GOLDEN / "corpus.txt").read_text("utf-8").splitlines() if line]
QUERIES = [*CORPUS[:5], "the zebra waits at the north oven", "quay the on café"]
ORDER = 4
ORACLE = KneserNey(CORPUS, ORDER)


def output_of(*command, stdin=None):
    """Run a program, which must succeed, and return what it printed."""
    return subprocess.check_output(list(map(str, command)), input=stdin, encoding="utf-8")


def train(*flags, text=GOLDEN / "corpus.txt", model="model.lms"):
    output_of("lmstore", "train", text, "-o", model, "--order", ORDER, *flags)
    return model


def assert_equal(found, expected):
    assert found == expected, f"found {found!r}, expected {expected!r}"


def assert_close(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert math.isclose(one, other, rel_tol=1e-4), f"found {found}, expected {expected}"


def perplexity(lines, oracle=ORACLE):
    scores = [score for line in lines for score in oracle.scores(line)]
    return 10 ** (-sum(scores) / len(scores))


def check_scores(model, oracle=ORACLE, split=str):
    """Hold `score` and `eval` to the oracle. `split` puts spaces between a line's tokens."""
    text, lines = "\n".join(QUERIES) + "\n", list(map(split, QUERIES))
    scores = output_of("lmstore", "score", model, stdin=text).split()
    assert_close(list(map(float, scores)), [sum(oracle.scores(line)) for line in lines])
    measured = json.loads(output_of("lmstore", "eval", model, "-", "--json", stdin=text))
    assert_close([measured["perplexity"]], [perplexity(lines, oracle)])


def check_subwords(tokenizer, pieces_of):
    """Follow docs/subwords.md with the file `tokenizer`, which must split as `pieces_of` does."""

    def split(line):
        return " ".join(pieces_of(line))

    oracle = KneserNey(list(map(split, CORPUS)), ORDER)
    check_scores(train("--tokenizer", tokenizer), oracle, split)
    with lmstore.open("model.lms") as model:
        assert_equal([model.text_of(pieces_of(line)) for line in CORPUS], CORPUS)
        assert_close([sum(10 ** lmstore.TokenPredictor(model).logprobs())], [1])

    # A model that was built from pieces gets its tokenizer when it is opened.
    Path("pieces.txt").write_text("\n".join(map(split, CORPUS)), "utf-8")
    with lmstore.open(train(text="pieces.txt", model="pieces.lms"), tokenizer=tokenizer) as model:
        assert_close(
            list(map(model.score, CORPUS)), [sum(oracle.scores(split(line))) for line in CORPUS]
        )
