import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from expected import ONE_WORD_LINES
from kenlm_binaries import build_binary
from samples import arrays, states_along, total_probability

import lmstore


def test_layouts_convert_into_each_other_without_loss(real, trained, tmp_path):
    fast, compact = (trained(real / "train.txt", 5, layout=name) for name in ("fast", "compact"))
    lines = (real / "test.txt").read_text("utf-8").splitlines()
    assert compact.score_many(lines, threads=2) == fast.score_many(lines)
    assert list(compact.vocab) == list(fast.vocab)
    lmstore.convert(compact.path, tmp_path / "fast.lms")
    lmstore.convert(fast.path, tmp_path / "compact.lms", layout="compact")
    assert arrays(tmp_path / "fast.lms") == arrays(fast.path)
    assert arrays(tmp_path / "compact.lms") == arrays(compact.path)


@pytest.mark.parametrize(("bits", "error"), [(4, 0.03), (8, 0.003), (16, 0.0001)])
def test_quantised_models(real, trained, value_layout, bits, error):
    model = trained(real / "train.txt", layout=value_layout, bits=bits)
    exact = lmstore.evaluate(real / "model.lms", real / "test.txt").perplexity
    assert lmstore.evaluate(model, real / "test.txt").perplexity == pytest.approx(exact, rel=error)
    lines = (real / "test.txt").read_text("utf-8").splitlines()[:8]
    sums = [total_probability(model, state) for _, state in states_along(model, lines)]
    assert np.mean(sums) == pytest.approx(1, abs=error)
    assert model.advance(model.start(), "zzz")[1] == model.start(bos=False)
    sizes = [len(data) // 4 for name, data in arrays(model.path).items() if "/3/logprobs" in name]
    assert 1 < sizes[0] <= 2**bits


@ONE_WORD_LINES
def test_tables_larger_than_a_chunk(trained, layout):
    """One context with 140,000 successors: more than a unit of work, and ids past 17 bits."""
    lines = [f"w{i}" for i in range(140_000)]
    model = trained(lines, 3, layout=layout)
    assert len(set(model.score_many(lines))) == 1
    assert model.score("w139999") > model.score("w140000")
    assert lmstore.verify(model.path).unnormalized == 0


def resident_share(path):
    """How much of the file is in this process's page tables."""
    maps = Path("/proc/self/smaps").read_text().split(f" {path}\n")[1:]
    resident = sum(int(re.search(r"^Rss: +(\d+) kB", each, re.MULTILINE)[1]) for each in maps)
    return 1024 * resident / path.stat().st_size


@pytest.mark.parametrize("kind", ["store", "recipe", "kenlm"])
def test_a_copy_on_huge_pages_needs_its_file_no_more(real, trained, tmp_path, kind):
    path = shutil.copy(real / "model.lms", tmp_path / "m.lms")
    if kind == "recipe":
        path = trained(real / "dev.txt", recipe="cache").path
    if kind == "kenlm":
        lmstore.convert(path, tmp_path / "m.arpa")
        path = build_binary(tmp_path / "m.arpa", "probing")
    lines = (real / "dev.txt").read_text("utf-8").splitlines()[:200]
    with lmstore.open(path) as mapped:
        expected = mapped.score_many(lines), mapped.predictor().top(5, "th")
    copied = pickle.loads(pickle.dumps(lmstore.open(path, "huge-pages")))
    with open(path, "r+b") as file:
        file.write(bytes(Path(path).stat().st_size))
    assert (copied.score_many(lines), copied.predictor().top(5, "th")) == expected


def test_preloading_brings_in_the_whole_file(real, small_path, tmp_path):
    shares = {}
    for access in ("lazy", "preload"):
        path = shutil.copy(real / "model.lms", tmp_path / f"{access}.lms")
        with lmstore.open(path, access):
            shares[access] = resident_share(path)
    assert shares["lazy"] < 0.9 < 0.99 < shares["preload"]
    with pytest.raises(lmstore.OptionError, match="lazy, preload"):
        lmstore.open(small_path, access="eager")
