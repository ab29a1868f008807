"""Compressed input is read whole or refused, as each format's own tool would have it."""

import functools
import io
import subprocess
import warnings

import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from samples import ROOT, program, run

import lmstore
from lmstore.decode.inputs.emissions.arrays import read_emissions
from lmstore.decode.inputs.files import decode_files
from lmstore.text import compression, members

TOOLS = ["gzip", "bzip2", "xz", "zstd"]
PARTS = [b"".join(b"part%d line%d here\n" % (p, n) for n in range(100)) for p in range(3)]
SKIPPABLE = b"\x5a\x2a\x4d\x18\3\0\0\0abc"


@functools.cache
def packed(tool, data, *flags):
    return subprocess.check_output([program(tool), "-c", *flags], input=data)


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]


def read(path, data):
    path.write_bytes(data)
    return b"".join(compression.read_chunks(path))


def files_of(tool):
    a, b, c = (packed(tool, part) for part in PARTS)
    empty = packed(tool, b"")
    yield from (a + b + c, empty, empty + a + empty + empty + b, a + SKIPPABLE + b + SKIPPABLE)
    yield from (a + b + bytes(size) for size in (1, 3, 4, 512, 70_000, 70_001))
    yield from (a + bytes(size) + b for size in (3, 4, 70_000))
    yield from (a + b + junk for junk in (b"\n", b"some more text\n", bytes(8) + b"junk"))
    yield from (a + b[:size] for size in (1, 2, 3, 5, 11, len(b) // 2, len(b) - 1))
    for place in (0, 1, 3, 5, len(b) // 2, len(b) - 3):
        yield from (a + flipped(b, place), a + flipped(b, place) + c)


@pytest.mark.parametrize("step", [3, 1 << 16])
@pytest.mark.parametrize("tool", TOOLS)
def test_as_the_tool_reads_it(tmp_path, monkeypatch, tool, step):
    monkeypatch.setattr(members, "_INPUT_BYTES", step)
    monkeypatch.setattr(compression, "CHUNK_BYTES", step)
    for number, data in enumerate(files_of(tool)):
        peer = subprocess.run([tool, "-dc"], input=data, capture_output=True)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                ours = read(tmp_path / "text", data)
            except lmstore.InputError as error:
                assert f"the {tool} data" in str(error)
                ours = None
        if not peer.returncode and not peer.stderr:
            assert (ours, caught) == (peer.stdout, []), number
        elif b"trailing garbage" not in peer.stderr:
            assert ours is None, number
        elif packed(tool, PARTS[1]) not in data and SKIPPABLE not in data:
            # The tool takes a member whose start is damaged for garbage, and loses its text.
            assert ours is None, number
        else:
            assert ours in (None, PARTS[0] + PARTS[1]), number


def test_other_data_after_bzip2_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(lmstore.ModelWarning, match=r"not read \(100,000 bytes\)"):
        assert read(tmp_path / "text", packed("bzip2", PARTS[0]) + b"x" * 100_000) == PARTS[0]


def test_a_long_window_and_pzstd(tmp_path):
    for data in (packed("zstd", PARTS[0], "--long=31"), packed("pzstd", PARTS[0], "-q")):
        assert read(tmp_path / "text", data * 2) == PARTS[0] * 2


def test_from_a_pipe(tmp_path):
    padded = bytes(4).join(packed("xz", part) for part in PARTS)
    assert run("train", "-", "-o", tmp_path / "m.lms", stdin=padded).returncode == 0
    assert {"part0", "part1", "part2"} <= set(lmstore.open(tmp_path / "m.lms").vocab)
    first, second, third = (packed("bzip2", part) for part in PARTS)
    damaged = first + flipped(second, len(second) // 2) + third
    done = run("train", "-", "-o", tmp_path / "bad.lms", stdin=damaged)
    assert "stdin: the bzip2 data is damaged" in done.stderr and done.returncode
    assert not (tmp_path / "bad.lms").exists()


@pytest.mark.parametrize("tool", TOOLS)
def test_models_lattices_and_emissions(tmp_path, tool):
    cases, path, array = ROOT / "tests/decode/cases", tmp_path / "input", io.BytesIO()
    model = lmstore.open(lmstore.convert(cases / "m.arpa", tmp_path / "m.lms").path)
    np.save(array, noisy_emissions(LABELS[2], 0))
    readers = {
        (cases / "m.arpa").read_bytes(): lambda: lmstore.convert(path, tmp_path / "n.lms").ngrams,
        (cases / "lmscale.slf").read_bytes(): lambda: list(decode_files(model, [path])),
        array.getvalue(): lambda: read_emissions(path).recordings[0].frames.tolist(),
    }
    for content, reader in readers.items():
        path.write_bytes(content)
        expected = reader()
        whole = packed(tool, content[:50]) + bytes(4 * (tool == "xz")) + packed(tool, content[50:])
        path.write_bytes(whole)
        assert reader() == expected
        path.write_bytes(whole + flipped(last := packed(tool, PARTS[0]), len(last) // 2))
        with pytest.raises(lmstore.InputError, match=f"the {tool} data"):
            reader()
