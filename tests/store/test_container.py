"""The files that our writer lays out, as liblmdb and its programs see them."""

import shutil
import subprocess
import tracemalloc
import zlib

import lmdb
import msgpack
import numpy as np
import pytest
from read_store import lmdb_items
from samples import arrays, program

from lmstore.binding.store import Store
from lmstore.store.container import Container, Entry
from lmstore.store.writer import store_size, write_store
from lmstore.workspace.space import Workspace


def opened(path, readonly=True):
    return lmdb.open(str(path), subdir=False, lock=False, readonly=readonly, map_size=1 << 26)


def through_lmdb(path):
    """The manifest and the arrays. Each is sought by its key, so the branches must be right."""
    with opened(path) as environment, environment.begin() as transaction:
        manifest = msgpack.unpackb(transaction.get(b"manifest"))
        return manifest, {
            name: b"".join(
                transaction.get(f"{name}#{piece:06}".encode())[entry["padding"] :]
                for piece in range(entry["pieces"])
            )
            for name, entry in manifest["arrays"].items()
        }


def data_places(path):
    """For each array, the offset and length of each piece's data."""
    whole = np.fromfile(path, np.uint8)
    values = {
        bytes(key): (np.frombuffer(value, np.uint8).ctypes.data - whole.ctypes.data, len(value))
        for key, value in lmdb_items(whole.data)
    }
    return [
        [
            (offset + entry["padding"], length - entry["padding"])
            for offset, length in (
                values[f"{name}#{n:06}".encode()] for n in range(entry["pieces"])
            )
        ]
        for name, entry in Store(path).entries.items()
    ]


def random_arrays(seed):
    rng = np.random.default_rng(seed)
    count, most = [(0, 1), (5, 300), (900, 300), (60, 2500), (40, 9000), (12, 300_000)][seed % 6]
    names = [f"{'n' * rng.integers(1, rng.choice([9, 110]))}/{i}" for i in range(count)]
    return {name: rng.integers(0, 256, rng.integers(most), np.uint8) for name in names}


def as_bytes(given):
    return {name: array.tobytes() for name, array in given.items()}


@pytest.mark.parametrize("seed", range(24))
def test_lmdb_reads_dumps_and_copies_any_store(tmp_path, seed):
    given, path = random_arrays(seed), tmp_path / "m"
    piece_bytes = 1 << 16 if seed >= 12 else 1 << 30
    size = write_store(path, {}, given, piece_bytes)
    assert size == path.stat().st_size == store_size({}, given, piece_bytes)
    manifest, found = through_lmdb(path)
    assert found == arrays(path) == as_bytes(given)
    assert all(manifest["arrays"][name]["crc32"] == zlib.crc32(given[name]) for name in given)
    assert all(offset % 16 == 0 for pieces in data_places(path) for offset, _ in pieces)

    with opened(path) as environment, environment.begin() as transaction:
        values, facts = list(transaction.cursor()), environment.stat()
    pages = sum(facts[f"{kind}_pages"] for kind in ("branch", "leaf", "overflow"))
    assert (facts["entries"], (2 + pages) * facts["psize"]) == (len(values), size)
    dump = subprocess.check_output([program("mdb_dump"), "-n", path], text=True)
    dumped = [bytes.fromhex(line) for line in dump.splitlines() if line.startswith(" ")]
    assert dumped == [part for pair in sorted(values) for part in pair]
    subprocess.run([program("mdb_copy"), "-n", "-c", path, tmp_path / "copy"], check=True)
    assert arrays(tmp_path / "copy") == as_bytes(given)


def test_every_shape_of_tree(tmp_path):
    """Long keys make narrow branches, so that these counts end a level in every way."""
    for count in range(1, 70):
        given = {b"%0120d" % i: bytes([i]) * 100 for i in range(count)}
        with open(tmp_path / "m", "wb") as file:
            container = Container([Entry(key, 100) for key in given], 512)
            container.write(file, {key: [value] for key, value in given.items()}.get)
        with opened(tmp_path / "m") as environment, environment.begin() as transaction:
            assert {key: transaction.get(key) for key in given} == given
    with opened(tmp_path / "m") as environment:
        assert environment.stat()["depth"] > 2


def test_every_size_around_the_most_that_a_leaf_holds(tmp_path):
    given = {f"{name}{n}": np.ones(n, np.uint8) for name in ("a", "ab") for n in range(200, 530)}
    write_store(tmp_path / "m", {}, given)
    assert through_lmdb(tmp_path / "m")[1] == as_bytes(given)
    assert all(offset % 16 == 0 for ((offset, _),) in data_places(tmp_path / "m"))


def test_lmdb_can_go_on_writing_in_a_store(tmp_path):
    write_store(tmp_path / "m", {}, random_arrays(2))
    with opened(tmp_path / "m", readonly=False) as environment:
        with environment.begin(write=True) as transaction:
            expected = dict(transaction.cursor())
            for key in list(expected)[::2]:
                transaction.delete(key)
                transaction.put(key + b"+", expected[key] * 2)
                expected[key + b"+"] = expected.pop(key) * 2
        with environment.begin() as transaction:
            assert dict(transaction.cursor()) == expected


@pytest.mark.parametrize(("size", "page_bytes"), [(700, 512), (300_000, 4096)])
def test_pages_suit_the_contents(tmp_path, size, page_bytes):
    write_store(tmp_path / "m", {}, {name: np.ones(size, np.uint8) for name in "abcd"})
    with opened(tmp_path / "m") as environment:
        assert environment.stat()["psize"] == page_bytes


@pytest.mark.parametrize("piece_bytes", [1 << 10, 1 << 16, 150_000])
def test_pieces_can_be_joined_on_pages_of_64k(tmp_path, piece_bytes):
    rng = np.random.default_rng(0)
    sizes = 0, 3, 999, 16384, 70_001, 5000, 98_304
    given = {f"a{size}": rng.integers(0, 2**32, size, np.uint32) for size in sizes}
    write_store(tmp_path / "m", {}, given, piece_bytes)
    assert arrays(tmp_path / "m") == through_lmdb(tmp_path / "m")[1] == as_bytes(given)
    split = [pieces for pieces in data_places(tmp_path / "m") if len(pieces) > 1]
    assert len(split) == 2
    for pieces in split:
        assert all(offset % 65536 == 0 for offset, _ in pieces)
        assert all(length % 65536 == 0 for _, length in pieces[:-1])


def test_only_an_array_past_four_gib_is_split():
    """The arrays repeat one byte, so they take no memory. Splitting costs 64 KiB a piece."""

    def overhead(size):
        return store_size({}, {"a": np.broadcast_to(np.uint8(0), size)}) - size

    assert overhead(2**32 - 4096) < 65536 < overhead(2**32) < 6 * 65536


def test_an_array_is_streamed(tmp_path):
    column = Workspace(temp_dir=tmp_path).column(np.uint32, 8 << 20)
    tracemalloc.start()
    try:
        write_store(tmp_path / "m", {}, {"a": column})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < column.nbytes / 4
    assert Store(tmp_path / "m").entries["a"]["pieces"] == 1


def test_the_same_input_gives_the_same_bytes(tmp_path):
    write_store(tmp_path / "m", {}, random_arrays(3))
    first = shutil.move(tmp_path / "m", tmp_path / "first")
    write_store(tmp_path / "m", {}, random_arrays(3))
    assert (tmp_path / "m").read_bytes() == first.read_bytes()
