"""Compile the runtime and every .pyx file. The rest of the build is in pyproject.toml."""

import os
import sys
from pathlib import Path

# The files are little-endian and are mapped whole, and the Python code makes POSIX calls.
if faults := [
    fault
    for fault, applies in (
        ("runs on Windows", sys.platform == "win32"),
        ("is a 32-bit build", sys.maxsize < 2**32),
        ("runs on a big-endian processor", sys.byteorder == "big"),
    )
    if applies
]:
    sys.exit(
        f"lmstore cannot be installed: this Python {' and '.join(faults)}.\n"
        "It needs a 64-bit Python on a little-endian POSIX system, such as Linux, macOS or WSL.\n"
        "To query a model on Windows or a 32-bit device, use the C runtime: see docs/c.md."
    )

from Cython.Build import cythonize
from setuptools import Extension, setup

# Cython's memoryview support, compiled once and not into every module.
SHARED = "lmstore._cython_support"
JOBS = os.cpu_count() or 1
# No -march: a wheel must run on any CPU of its platform. No fused multiply-add, so that
# every CPU trains the same arrays.
FLAGS = ["-O2", "-ftree-vectorize", "-g0", "-ffp-contract=off", "-fno-math-errno"]
FLAGS += ["-Wno-sign-compare"]
FLAGS += os.environ.get("LMSTORE_CFLAGS", "").split()

RUNTIME = sorted(map(str, Path("lmstore/runtime").rglob("*.c")))
HEADERS = sorted(map(str, Path("lmstore/runtime").rglob("*.h")))
# It has no global state, so each module links the parts that it calls.
runtime = {
    "sources": RUNTIME,
    "include_dirs": ["lmstore/runtime"],
    "obj_deps": {"": HEADERS},
    "cflags": [*FLAGS, "-std=c99", "-fvisibility=hidden"],
}

# The archiver only adds to an earlier build's library, which may have files that are gone.
for library in Path("build").glob("temp*/*lmstore_runtime.*"):
    library.unlink()

sources = {".".join(path.with_suffix("").parts): path for path in Path("lmstore").rglob("*.pyx")}
sources[SHARED] = Path("lmstore/_cython_support.c")

setup(
    libraries=[("lmstore_runtime", runtime)],
    ext_modules=cythonize(
        [
            Extension(
                name,
                [str(sources[name])],
                include_dirs=[".", "lmstore/runtime"],
                depends=HEADERS + RUNTIME,
                extra_compile_args=FLAGS,
            )
            for name in sorted(sources)
        ],
        build_dir="build/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "binding": False,
            "boundscheck": False,
            "cdivision": True,
            "embedsignature": True,
            "initializedcheck": False,
            "wraparound": False,
        },
    ),
    options={"build_ext": {"parallel": JOBS}},
)
