"""Compiled copies of lmstore, and running the same job with each."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from bench import TOOLS

import lmstore


class Timed(NamedTuple):
    seconds: float
    result: Any
    """What the work gave, to be compared with another copy's."""


class Copy(NamedTuple):
    """One version of lmstore."""

    name: str
    source: Path
    packages: Path
    """The folder that holds its compiled package."""
    folder: Path
    """Takes whatever is made with it, so that a copy which the user lent stays as it was."""

    def time(self, job: str, *arguments: object, repeats: int = 3) -> Timed:
        """Run one of jobs.py in a fresh process, and take the quickest of its repeats."""
        command = [sys.executable, "-m", "releases.jobs", self.packages, repeats, job, *arguments]
        paths = [str(self.packages), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(paths),
            "PYTHONPYCACHEPREFIX": str(self.folder / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
        }
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            cwd=TOOLS / "benchmark",
            env=environment,
        )
        if done.returncode:
            sys.exit(f"{job} failed with {self.name}:\n{done.stderr}")
        return Timed(*json.loads(done.stdout))

    def trained(self, text: Path, name: str, **options: object) -> Path:
        path = self.folder / f"{name}.lms"
        self.time("train", text, path, json.dumps(options), repeats=1)
        return path


def this_code(folder: Path) -> Copy:
    """The lmstore that this Python imports."""
    packages = Path(lmstore.__file__).resolve().parent.parent
    return Copy("this code", TOOLS.parent, packages, _made(folder / "releases/this"))


def release(folder: Path, given: str) -> Copy:
    """A commit of this repository, which is built once, or a checkout that is compiled in place."""
    if (checkout := Path(given).resolve()).is_dir():
        if not any(checkout.glob("lmstore/predict/_model.*.so")):
            sys.exit(f"{given} has no compiled lmstore: run `pip install -e .` there")
        return Copy(given, checkout, checkout, _made(folder / "releases/checkout"))
    command = ["git", "rev-parse", "--verify", "--quiet", "--end-of-options", given + "^{commit}"]
    commit = subprocess.run(command, cwd=TOOLS, capture_output=True, text=True).stdout.strip()
    if not commit:
        sys.exit(f"{given} is neither a folder nor a commit of this repository")
    home = _made(folder / "releases" / commit[:12])
    copy = Copy(given, home / "source", home / "packages", home)
    if not (copy.packages / "lmstore").exists():
        _build(commit, copy)
    return copy


def are_alike(ours: Any, theirs: Any) -> bool:
    """Whether two results are the same, with numbers within one part in a million."""
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(are_alike, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, float):
        return isclose(ours, theirs, rel_tol=1e-6, abs_tol=1e-6)
    return ours == theirs


def _build(commit: str, copy: Copy) -> None:
    print(f"building lmstore at {copy.name}", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, "source.tar")
        subprocess.run(["git", "archive", "-o", archive, commit], cwd=TOOLS.parent, check=True)
        shutil.unpack_archive(archive, copy.source)
        install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", copy.packages]
        subprocess.run([sys.executable, *install, copy.source], cwd=scratch, check=True)


def _made(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder
