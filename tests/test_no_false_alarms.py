"""Ordinary text gets no warning, from Python or from a command."""

import json

import pytest
from samples import run, speeches, write_lines

import lmstore

# This undoes the suite's one exception.
pytestmark = pytest.mark.filterwarnings("error::lmstore.ModelWarning")


@pytest.mark.parametrize(
    "options",
    [
        {"order": 5},
        {"order": 1},
        {"max_vocab": 25},
        {"max_vocab": 2000, "smoothing": "absolute"},
        {"min_count": [3, 3, 3]},
        {"tokens": "char", "order": 5},
        {"lowercase": True, "normalize": "NFKC", "layout": "tiny"},
        {"recipe": "cache"},
    ],
    ids=str,
)
def test_training(real, tmp_path, options):
    assert lmstore.train(real / "train.txt", tmp_path / "m.lms", **options).words > 25


def test_the_commands(real, tmp_path):
    model, text, small = real / "model.lms", real / "test.txt", tmp_path / "small.lms"
    rows = (json.dumps({"text": line}) for line in speeches(2016, 2016))
    docs = write_lines(tmp_path / "docs.jsonl", rows)
    for arguments in (
        ("eval", model, text),
        ("score", model, text),
        ("filter", model, docs, "--max-perplexity", 300),
        ("prune", model, "--max-size", "500kB", "-o", small),
        ("convert", small, tmp_path / "small.arpa"),
        ("merge", model, small, "--dev", real / "dev.txt", "-o", tmp_path / "merged.lms"),
        ("report", model, small, "--text", text, "-o", tmp_path / "report.html"),
        ("learn", tmp_path / "me.lmp", text, "--base", model),
    ):
        done = run(*arguments)
        assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
