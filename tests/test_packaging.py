"""The licence, the version, and the platforms that an install refuses."""

import json
import subprocess
import sys

import pytest
from samples import ROOT

import lmstore


@pytest.mark.parametrize("name", ["lmstore.h", "lmstore.c"])
def test_the_exported_c_opens_with_the_licence_and_version(runtime, name):
    comment = (runtime / name).read_text("utf-8").split("*/")[0]
    assert (ROOT / "LICENSE").read_text() in comment
    assert f"lmstore {lmstore.__version__}," in comment


def test_the_npm_package_has_the_same_version():
    assert json.loads((ROOT / "web/package.json").read_text())["version"] == lmstore.__version__


@pytest.mark.parametrize(
    ("pretence", "fault"),
    [
        ("sys.platform = 'win32'", "runs on Windows"),
        ("sys.maxsize = 2**31 - 1", "is a 32-bit build"),
        ("sys.byteorder = 'big'", "runs on a big-endian processor"),
    ],
)
def test_an_unsupported_platform_is_refused_before_any_build(tmp_path, pretence, fault):
    code = f"import pathlib, sys; {pretence}; exec(pathlib.Path(sys.argv[1]).read_text())"
    command = [sys.executable, "-c", code, ROOT / "setup.py"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith(f"lmstore cannot be installed: this Python {fault}.\n")
