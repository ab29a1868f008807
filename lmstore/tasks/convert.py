"""One model file to another."""

import os
from dataclasses import replace

from lmstore.binding.store import Store
from lmstore.errors import OptionError
from lmstore.foreign.importing import ImportOptions
from lmstore.layouts.vocabulary import unpack_vocabulary
from lmstore.models.parts import Parts
from lmstore.output import StrPath, check_target
from lmstore.predict.loading import serve
from lmstore.tasks.opening import ModelSource, store_at
from lmstore.tasks.options import Resources, Storage
from lmstore.tasks.reading import load
from lmstore.tasks.train_recipe import packed_recipe
from lmstore.tasks.unwritten import PackedModel, Summary
from lmstore.tasks.writing import Target, format_by_suffix


def convert(
    source: ModelSource,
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
    target = Target.named(
        output, Storage(layout, bits), to=to, inputs=[] if to == "lms" else [source]
    )
    if symbols is not None:
        check_target(symbols, [source])
        if os.path.realpath(symbols) == os.path.realpath(output):
            raise OptionError("--symbols must name another file than the output")
    store = store_at(source)
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        if to == "lms" and store and not store.manifest.backoff_model:
            return repacked(store, Parts(space, target.layout)).write(output)
        return replace(target, symbols=symbols).write(load(space, source, ImportOptions(encoding)))


def repacked(store: Store, parts: Parts) -> PackedModel:
    """Pack a recipe's store again, in the layout of `parts`."""
    store.check()
    serve(store).close()
    manifest, words = store.manifest, unpack_vocabulary(store)
    root = parts.copy(store, manifest.model["root"], words)
    return packed_recipe(parts, root, words, manifest.text, manifest.training)
