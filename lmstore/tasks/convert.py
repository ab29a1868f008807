"""One model file to another."""

from dataclasses import replace

from lmstore import progress as bars
from lmstore.output import StrPath, check_target
from lmstore.tasks.drafts import Summary
from lmstore.tasks.reading import load
from lmstore.tasks.writing import Target, format_by_suffix
from lmstore.workspace.space import Workspace


def convert(
    source: StrPath,
    output: StrPath,
    *,
    to: str | None = None,
    layout: str | None = None,
    bits: int | None = None,
    symbols: StrPath | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Summary:
    """The input's format is known by its content; the output's by its suffix, or by `to`."""
    to = to or format_by_suffix(output)
    target = Target.named(output, layout, bits, to=to, inputs=[] if to == "lms" else [source])
    if symbols is not None:
        check_target(symbols, [source, output])
    with bars.showing(progress):
        model = load(Workspace(memory, threads, temp_dir), source, encoding)
        return replace(target, symbols=symbols).write(model)
