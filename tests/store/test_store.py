import os
import subprocess

import lmdb
import msgpack
import pytest
from samples import arrays, program

import lmstore
from lmstore.store.writer import write_store


def contents(path):
    with lmdb.open(str(path), subdir=False, lock=False, readonly=True) as env, env.begin() as txn:
        return dict(txn.cursor())


def test_lmdb_itself_reads_the_same_arrays(real):
    values = contents(real / "model.lms")
    manifest = msgpack.unpackb(values[b"manifest"])
    assert (manifest["format"], manifest["version"]) == ("lmstore", 1)
    expected = {
        name: values[f"{name}#000000".encode()][entry["padding"] :]
        for name, entry in manifest["arrays"].items()
    }
    assert arrays(real / "model.lms") == expected


def test_lmdb_tools_read_and_move_it(trained, real, tmp_path, monkeypatch):
    monkeypatch.setenv("LMDB_DEFAULT_LIB_VERSION", "1")
    path = trained(real / "dev.txt").path
    assert os.listdir(tmp_path) == [os.path.basename(path)]
    assert b"Entries" in subprocess.check_output([program("mdb_stat"), "-n", path])
    subprocess.run([program("mdb_copy"), "-n", "-c", path, tmp_path / "moved.lms"], check=True)
    assert arrays(tmp_path / "moved.lms") == arrays(path)


def test_files_that_are_no_model(small_path, tmp_path):
    whole, path = small_path.read_bytes(), tmp_path / "bad.lms"
    cases = {b"": "empty", b"some text\n" * 999: "no model that lmstore knows"}
    cases |= {whole[:size]: "truncated" for size in (30, 600, 4096, len(whole) - 1)}
    for data, message in cases.items():
        path.write_bytes(data)
        with pytest.raises(lmstore.ModelFileError, match=message):
            lmstore.open(path)
    with pytest.raises(lmstore.ModelFileError, match="folder"):
        lmstore.open(tmp_path)
    with pytest.raises(lmstore.FileError, match="No such file"):
        lmstore.open(tmp_path / "absent")
    lmdb.open(str(tmp_path / "other"), subdir=False).close()
    with pytest.raises(lmstore.ModelFileError, match="no lmstore manifest"):
        lmstore.open(tmp_path / "other")
    write_store(path, {"version": 4}, {})
    with pytest.raises(lmstore.ModelFileError, match=r"version 4.*upgrade"):
        lmstore.open(path)


def test_replacing_the_file_does_not_disturb_a_reader(trained):
    model = trained(["a b", "a c"])
    before = model.score("a b")
    lmstore.train(["x y z"], model.path)
    assert model.score("a b") == before
    assert "x" in lmstore.open(model.path).vocab
