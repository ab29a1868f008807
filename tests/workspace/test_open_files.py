"""Every task works with the 256 descriptors that macOS allows by default."""

import errno
import os
import resource
import tempfile

import numpy as np
import pytest
from samples import random_text, run, write_lines

import lmstore
from lmstore.workspace import scratch
from lmstore.workspace.column import Column


def few_files():
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_lines(folder / "text", random_text(0, 150, longest=30))
    lmstore.train(folder / "text", folder / "20.lms", 20)
    for seed in range(16):
        lmstore.train(random_text(seed, 15), folder / f"m{seed}.lms", 5)
    return folder


@pytest.mark.parametrize(
    "arguments",
    [
        "merge --dev text " + " ".join(f"m{seed}.lms" for seed in range(16)),
        "train text --order 20 --keep-counts --bits 8",
        "prune 20.lms --threshold 1e-5",
        "train text --recipe class-ngram --order 12",
    ],
    ids=lambda arguments: arguments[:20],
)
def test_few_descriptors_give_the_same_file(folder, tmp_path, arguments):
    for name, limit in ("free.lms", None), ("few.lms", few_files):
        done = run(*arguments.split(), "-o", tmp_path / name, cwd=folder, preexec_fn=limit)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "few.lms").read_bytes() == (tmp_path / "free.lms").read_bytes()


def test_columns_that_share_a_file_act_as_arrays(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_MOST_OWN_FILES", 0)
    monkeypatch.setattr(scratch, "BLOCK_BYTES", 100)
    rng, pairs = np.random.default_rng(0), {}
    for _ in range(400):
        # A new column takes over the blocks of one that it replaces, and must not see their bytes.
        slot, length = rng.integers(5), int(rng.integers(1, 200))
        pairs[slot] = Column(str(tmp_path), np.uint64, length), np.zeros(length, np.uint64)
        for column, array in pairs.values():
            start = int(rng.integers(len(array)))
            values = rng.integers(1, 2**63, rng.integers(len(array) - start + 1), np.uint64)
            column[start:] = array[start : start + len(values)] = values
            assert np.array_equal(column[:], array)
    for column, array in pairs.values():
        assert os.pread(column.fileno(), 9999, 0) == array.tobytes()
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("number", "advice"), [(errno.EMFILE, "ulimit -n"), (errno.ENOSPC, "free some space")]
)
def test_advice_suits_the_cause(tmp_path, monkeypatch, number, advice):
    def fail(**settings):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(tempfile, "TemporaryFile", fail)
    with pytest.raises(lmstore.FileError, match=advice) as raised:
        Column(str(tmp_path), np.uint8)
    assert ("temp_dir" in str(raised.value)) == (number == errno.ENOSPC)
