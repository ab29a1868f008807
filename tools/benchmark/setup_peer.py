"""Build KenLM's command-line tools from the source package on PyPI."""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

VERSION = "0.3.0"
PROGRAMS = ["lmplz", "build_binary", "kenlm_benchmark"]
BUILD_PACKAGES = [
    *("cmake", "g++", "make", "zlib1g-dev", "libbz2-dev", "liblzma-dev"),
    *(f"libboost-{part}-dev" for part in ("program-options", "system", "thread", "test")),
]


def require_debian(packages: list[str]) -> None:
    """Stop with the command that installs what is missing."""
    if not shutil.which("dpkg"):
        return
    missing = [
        name
        for name in packages
        if subprocess.run(["dpkg", "-s", name], capture_output=True).returncode
    ]
    if missing:
        sys.exit(f"first run: sudo apt-get install {' '.join(missing)}")


def kenlm_programs(folder: Path) -> Path:
    """The folder that holds the programs."""
    if all((folder / name).exists() for name in PROGRAMS):
        return folder
    require_debian(BUILD_PACKAGES)
    print("building KenLM", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:

        def run(*command: str) -> None:
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")

        run(
            sys.executable,
            "-m",
            "pip",
            "download",
            "--no-deps",
            "--no-binary=kenlm",
            f"kenlm=={VERSION}",
        )
        with tarfile.open(Path(scratch, f"kenlm-{VERSION}.tar.gz")) as archive:
            archive.extractall(scratch, filter="data")
        run("cmake", "-S", f"kenlm-{VERSION}", "-B", "build", "-DCMAKE_BUILD_TYPE=Release")
        run("cmake", "--build", "build", f"-j{os.cpu_count()}", "--target", *PROGRAMS)
        folder.mkdir(parents=True, exist_ok=True)
        for name in PROGRAMS:
            shutil.copy(Path(scratch, "build/bin", name), folder)
    return folder


if __name__ == "__main__":
    kenlm_programs(Path(sys.argv[1]))
