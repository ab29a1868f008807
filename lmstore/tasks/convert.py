"""One model file to another."""

import os
from collections.abc import Iterable
from contextlib import nullcontext

from lmstore import progress as bars
from lmstore.convert.arpa_writer import write_arpa
from lmstore.errors import OptionError, check_choice
from lmstore.layouts.choice import Layout
from lmstore.output import StrPath, check_target, writing
from lmstore.tasks.files import Summary, load
from lmstore.text.compression import CODECS
from lmstore.workspace.space import Workspace

SUFFIXES = {"lms": (".lms", ".lmdb", ".mdb"), "arpa": (".arpa", ".lm", ".arp")}


def convert(
    source: StrPath,
    output: StrPath,
    *,
    to: str | None = None,
    layout: str | None = None,
    bits: int | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Summary:
    """The input's format is known by its content; the output's by its suffix, or by `to`."""
    to = _output_format(output, to)
    chosen = Layout.chosen(layout, bits)
    if to != "lms" and (layout or bits):
        raise OptionError(f"--layout and --bits shape a store, and the output is {to}")
    space = Workspace(memory, threads, temp_dir)
    check_target(output, [] if to == "lms" else [source])
    with bars.showing(progress):
        model = load(space, source, encoding)
        if to == "lms":
            return model.draft(chosen).write(output)
        return model.summary(output, _write(output, write_arpa(model.table, model.rules)))


def _output_format(output: StrPath, to: str | None) -> str:
    if to is not None:
        check_choice("--to", to, SUFFIXES)
        return to
    name = os.fspath(output).lower()
    for _, suffix, _, _ in CODECS:
        name = name.removesuffix(suffix)
    for known, suffixes in SUFFIXES.items():
        if name.endswith(suffixes):
            return known
    if name == "-":
        return "arpa"
    raise OptionError(
        f"the name {os.fspath(output)} does not tell the format; "
        f"end it in .lms or .arpa, or pass --to {'|'.join(SUFFIXES)}"
    )


def _write(output: StrPath, parts: Iterable[bytes | memoryview]) -> int:
    """Compress as the suffix says, and return the size written."""
    name, size = os.fspath(output).lower(), 0
    openers = [opener for _, suffix, _, opener in CODECS if name.endswith(suffix)]
    with writing(output) as file, openers[0](file, "wb") if openers else nullcontext(file) as out:
        for part in parts:
            out.write(part)
            size += len(part)
    return os.path.getsize(output) if openers else size
