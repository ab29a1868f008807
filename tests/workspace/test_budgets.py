"""The same files however little memory there is, and clear refusals past the limits."""

from pathlib import Path

import pytest
from samples import random_text

import lmstore
from lmstore import limits
from lmstore.counting import sorter
from lmstore.workspace.space import Workspace


def test_every_stage_in_small_parts(real, trained, value_layout, tmp_path, monkeypatch):
    def everything(threads):
        model = trained(
            real / "dev.txt", 4, layout=value_layout, min_count=[1, 1, 1, 2], threads=threads
        )
        lmstore.convert(model.path, tmp_path / "m.arpa", threads=threads)
        lmstore.convert(
            tmp_path / "m.arpa", tmp_path / "in.lms", layout=value_layout, bits=7, threads=threads
        )
        lmstore.prune(model.path, tmp_path / "pruned.lms", threshold=1e-5, threads=threads)
        paths = model.path, tmp_path / "in.lms", tmp_path / "pruned.lms"
        files = [Path(path).read_bytes() for path in paths]
        return [*files, model.score_many(random_text(0)), model.score("the union")]

    expected = everything(threads=1)
    monkeypatch.setattr(Workspace, "spare", 60_000)
    monkeypatch.setattr(sorter, "_MOST_RUNS", 6)
    monkeypatch.setattr(sorter, "_LEAST_RANGE_ROWS", 3000)
    assert everything(threads=3) == expected


def test_too_many_ngrams(trained, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NGRAMS_PER_ORDER", 300)
    with pytest.raises(lmstore.InputError, match="more 3-grams than the limit of 300"):
        trained(random_text(0))


def test_a_vocabulary_too_large_for_the_budget(trained):
    with pytest.raises(lmstore.OptionError, match=r"vocabulary of [\d,]+ words or more"):
        trained([" ".join(map(str, range(600_000)))], memory="128M")
    with pytest.raises(lmstore.OptionError, match="at least 128M"):
        trained(["a"], memory="10M")
