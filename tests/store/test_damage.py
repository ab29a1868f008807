import os
import subprocess
import sys

import numpy as np
import pytest
from manifests import manifest_of, read_values
from oracle import arpa_text
from samples import LAYOUTS, VALUE_LAYOUTS, damage, random_text, run

import lmstore
from lmstore.binding.store import Store
from lmstore.store.writer import write_store

ROUNDS = int(os.environ.get("LMSTORE_DAMAGE_ROUNDS", "150"))


@pytest.mark.parametrize(
    ("layout", "bits"),
    [
        *((layout, None) for layout in LAYOUTS),
        *(pytest.param(layout, 5, marks=pytest.mark.slow) for layout in VALUE_LAYOUTS),
    ],
)
def test_damage_never_crashes_or_hangs(trained, layout, bits):
    model = trained(random_text(0, 2500, words=3000), 4, layout=layout, bits=bits)
    opened, refused = damage(model.path, ROUNDS)
    assert ROUNDS // 4 < refused < ROUNDS
    assert ROUNDS // 4 < opened < ROUNDS


def test_verify_names_a_damaged_array(real, tmp_path):
    assert "whole" in run("verify", real / "model.lms").stdout
    data = bytearray((real / "model.lms").read_bytes())
    data[data.index(bytes(Store(real / "model.lms").array("model/2/records"))) + 999] ^= 4
    (tmp_path / "bad.lms").write_bytes(data)
    done = run("verify", tmp_path / "bad.lms")
    assert done.returncode == 1
    assert "model/2/records fails its checksum" in done.stderr


def test_verify_finds_bad_structure_behind_good_checksums(small_path, tmp_path):
    store = Store(small_path)
    arrays = {name: np.array(store.array(name)) for name in store.entries}
    arrays["vocabulary/slots"][:] = 0
    write_store(tmp_path / "bad.lms", manifest_of(read_values(small_path)), arrays)
    with pytest.raises(lmstore.ModelFileError, match="spelling"):
        lmstore.verify(tmp_path / "bad.lms")


def test_verify_reports_contexts_that_do_not_sum_to_one(imported):
    quarter = np.log10(0.25)
    entries = {(word,): (quarter, 0) for word in ("<unk>", "</s>", "a", "b")}
    entries |= {("<s>",): (-99, 0), ("a", "b"): (np.log10(0.5), 0)}
    report = lmstore.verify(imported(arpa_text(entries)).path)
    assert (report.unnormalized, report.worst_context) == (1, ["a"])
    assert report.worst_sum == pytest.approx(0.5 + 3 * 0.25)


def test_opening_writes_nothing(small_path, tmp_path):
    """Which is all that a read-only file system asks."""
    code = """
import sys, os, lmstore
def refuse_writes(event, arguments):
    assert event != "open" or not arguments[2] & (os.O_WRONLY | os.O_RDWR), arguments
sys.addaudithook(refuse_writes)
model = lmstore.open(sys.argv[1])
print(*[line.split()[1] for line in open("/proc/self/maps") if sys.argv[1] in line])
"""
    command = [sys.executable, "-P", "-B", "-c", code, small_path]
    assert subprocess.check_output(command) == b"r--s\n"
    assert os.listdir(small_path.parent) == [small_path.name]
