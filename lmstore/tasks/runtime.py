"""Write the C runtime as one header and one source file."""

import os
import re
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable

import lmstore
from lmstore.errors import file_errors
from lmstore.output import StrPath, writing_side_file

HEADER = "lmstore.h"
# The two files are copied into other projects, so each carries the whole licence.
_LICENCE = """\
MIT License

Copyright (c) 2026 the lmstore authors

Permission is hereby granted, free of charge, to any person obtaining a copy
of this software and associated documentation files (the "Software"), to deal
in the Software without restriction, including without limitation the rights
to use, copy, modify, merge, publish, distribute, sublicense, and/or sell
copies of the Software, and to permit persons to whom the Software is
furnished to do so, subject to the following conditions:

The above copyright notice and this permission notice shall be included in all
copies or substantial portions of the Software.

THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY,
FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE
AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER
LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE
SOFTWARE.
"""
_OWN_INCLUDE = re.compile(r'#include "([\w./]+)"')


def write_runtime(folder: StrPath) -> list[str]:
    """Write lmstore.h and lmstore.c into the folder, made if need be, and return their paths.

    A different file of either name is kept aside, with a warning.
    """
    sources = dict(_sources(files("lmstore.runtime")))
    origin = f"From lmstore {lmstore.__version__}, by `lmstore runtime`. Do not edit."
    notice = f"/* {origin}\n\n{_LICENCE}*/\n\n"
    with file_errors("write", folder):
        os.makedirs(folder, exist_ok=True)
    paths = []
    for name, text in ((HEADER, sources[HEADER]), ("lmstore.c", _joined(sources))):
        paths.append(os.path.join(folder, name))
        with writing_side_file(paths[-1]) as file:
            file.write((notice + text).encode())
    return paths


def _sources(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each C file and header under the folder, by the name that includes it, with its text."""
    for path in folder.iterdir():
        if path.is_dir():
            yield from _sources(path, f"{prefix}{path.name}/")
        elif path.name.endswith((".c", ".h")):
            yield prefix + path.name, path.read_text("utf-8")


def _joined(sources: dict[str, str]) -> str:
    """Every source file in turn, with each private header where it is first included.

    #line marks make a compiler's messages and a debugger name the real files.
    """
    done = set()

    def lines_of(name: str) -> Iterator[str]:
        done.add(name)
        yield f'#line 1 "lmstore/runtime/{name}"'
        for number, line in enumerate(sources[name].splitlines(), 1):
            include = _OWN_INCLUDE.match(line)
            if not include or include[1] == HEADER:
                yield line
            elif include[1] in done:
                yield ""
            else:
                yield from lines_of(include[1])
                yield f'#line {number + 1} "lmstore/runtime/{name}"'

    units = sorted(name for name in sources if name.endswith(".c"))
    return "\n".join(
        ["#define LMS_ONE_FILE", *(line for name in units for line in lines_of(name)), ""]
    )
