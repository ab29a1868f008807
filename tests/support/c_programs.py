"""Build C programs against the exported runtime, for this machine and for others."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from samples import made_once, program

STRICT = "-std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Werror"
SANITIZED = "-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"
# Debian has the kernel's headers for both widths in one folder, and its cross compilers rule out
# the package that links to it.
NARROW = "-m32 -idirafter /usr/include/x86_64-linux-gnu"


class Target(NamedTuple):
    compiler: str
    flags: str
    runner: str = ""


TARGETS = {
    "gcc": Target("gcc", "-O2"),
    "clang": Target("clang", "-O2"),
    "small, with no files": Target("gcc", "-Os -DLMS_NO_FILES -DLMS_NO_KENLM -DLMS_MAX_ORDER=5"),
    "plain C": Target("gcc", "-O0 -DLMS_PORTABLE"),
    "sanitized": Target("clang", SANITIZED),
    "sanitized, 32 bits": Target("clang", f"{SANITIZED} {NARROW}"),
    "arm": Target("arm-linux-gnueabihf-gcc", "-O2 -static", "qemu-arm"),
    "arm64": Target("aarch64-linux-gnu-gcc", "-O2 -static", "qemu-aarch64"),
    "windows": Target("x86_64-w64-mingw32-gcc", "-O2", "wine"),
}
QUICK = "gcc", "small, with no files", "plain C"


class Program(NamedTuple):
    command: list
    folder: Path

    def run(self, *arguments, **settings):
        wine = {"WINEPREFIX": str(self.folder / "wine"), "WINEDEBUG": "-all"}
        # Wine's server outlives the program, and would hold a pipe open.
        with (self.folder / "out").open("w+") as out, (self.folder / "err").open("w+") as err:
            command = [*self.command, *arguments]
            done = subprocess.run(
                command, stdout=out, stderr=err, env=os.environ | wine, timeout=300, **settings
            )
        printed = (self.folder / "out").read_text("utf-8")
        assert done.returncode == 0, printed[-300:] + (self.folder / "err").read_text()[:3000]
        return printed


def targets(*names):
    """These targets, or by default all, as a test's parameters with the slow ones marked."""
    return [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in names or TARGETS
    ]


def compiler(target, *flags):
    return [
        program(TARGETS[target].compiler),
        *STRICT.split(),
        *TARGETS[target].flags.split(),
        *flags,
    ]


def compiled(runtime, target, *flags):
    """The object file of lmstore.c. `runtime` is the folder that `lmstore runtime` wrote."""
    command = [*compiler(target, *flags), "-c", runtime / "lmstore.c", "-o"]
    path = runtime.with_name(" ".join([target, *flags]) + ".o")
    return made_once(path, lambda output: subprocess.run([*command, output], check=True))


def build(source, runtime, folder, target, *flags):
    """Compile a program, and link it with the runtime as compiled with the same flags."""
    runner = [program(name) for name in TARGETS[target].runner.split()]
    output = folder / f"{source.stem}.exe"
    inputs = f"-I{runtime}", source, compiled(runtime, target, *flags)
    subprocess.run([*compiler(target, *flags), *inputs, "-o", output, "-lm"], check=True)
    return Program([*runner, output], folder)
