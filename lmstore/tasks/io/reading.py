"""Read a back-off model from a file of any format, into the tables that tasks work on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lmstore.binding.kenlm_file import KenLMFile
from lmstore.binding.store import Store
from lmstore.counting.assemble import ConflictError
from lmstore.counting.combine import combine
from lmstore.errors import InputError, OptionError
from lmstore.foreign.arpa.irstlm import without_codes
from lmstore.foreign.arpa.reader import read_arpa
from lmstore.foreign.binary import BinaryFile, ForeignFile
from lmstore.foreign.counts.files import read_counts
from lmstore.foreign.importing import Imported, ImportOptions
from lmstore.foreign.kenlm.reader import read_kenlm
from lmstore.foreign.recognize import recognize
from lmstore.foreign.sphinx.dmp import read_sphinx_dmp
from lmstore.foreign.sphinx.trie import read_sphinx_bin
from lmstore.layouts.choice import Layout, unpack
from lmstore.layouts.counts import pack_counts
from lmstore.layouts.packed import Packed
from lmstore.layouts.vocabulary import unpack_vocabulary
from lmstore.predict._model import Model
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.estimators import DEFAULT, make_estimator
from lmstore.tasks.io.model_files import ModelSource, kenlm_at, store_at
from lmstore.tasks.io.unwritten import BackoffModel
from lmstore.text.blocks import Block, after_last_line, decode_blocks
from lmstore.text.compression import display_name, read_chunks
from lmstore.text.vocabulary import WordChoice
from lmstore.tokens.rules import TextRules
from lmstore.workspace.space import Workspace

_PLAIN = ImportOptions()
_BINARY_READERS = {"sphinx": read_sphinx_bin, "dmp": read_sphinx_dmp}


def load(space: Workspace, source: ModelSource, options: ImportOptions = _PLAIN) -> BackoffModel:
    """Read the whole of a back-off model, from a file of any format or from an open Model."""
    if kenlm := kenlm_at(source):
        loaded = load_kenlm(space, kenlm, options)
    elif store := store_at(source):
        loaded = load_store(space, store)
    else:
        loaded = load_stream(space, read_chunks(source), display_name(source), options)
    if isinstance(source, Model) and source._rules.subwords:
        loaded.rules = source._rules
    return loaded


def load_stream(
    space: Workspace, parts: Iterator[bytes], name: str, options: ImportOptions = _PLAIN
) -> BackoffModel:
    """Read a model from `parts`, the decompressed content of the file `name`."""
    form, parts = recognize(parts, name, options.encoding)
    if form == "counts":
        return _estimated(
            space, decode_blocks(parts, name, options.encoding, after_last_line), name
        )
    if form == "kenlm":
        return load_kenlm(space, copied_kenlm(space, parts, name), options)
    if form == "lms":
        copy = BinaryFile(space, parts, name, options)
        return load_store(space, Store(name, copy.data.fileno()))
    with _naming_conflicts(name):
        if form in _BINARY_READERS:
            imported = _BINARY_READERS[form](BinaryFile(space, parts, name, options))
        else:
            blocks = decode_blocks(parts, name, options.encoding, after_last_line, any_bytes=True)
            imported = read_arpa(
                space, without_codes(blocks) if form == "qarpa" else blocks, name, options
            )
    return _recorded(imported, form)


def copied_kenlm(space: Workspace, parts: Iterator[bytes], name: str) -> KenLMFile:
    """A KenLM binary from a pipe or a compressed file, mapped from a scratch file."""
    copy = BinaryFile(space, parts, name, _PLAIN)
    return KenLMFile(name, copy.data.fileno())


def load_kenlm(
    space: Workspace, source: KenLMFile, options: ImportOptions = _PLAIN
) -> BackoffModel:
    """Take all the n-grams out of a KenLM binary."""
    with _naming_conflicts(source.path):
        return _recorded(read_kenlm(ForeignFile(space, source.path, options), source), "kenlm")


@contextmanager
def _naming_conflicts(name: str) -> Iterator[None]:
    try:
        yield
    except ConflictError as conflict:
        raise InputError(f"{name}: " + conflict.message + "; remove one") from None


def _recorded(imported: Imported, form: str) -> BackoffModel:
    training: dict[str, Any] = {"imported": form}
    if imported.special_words:
        training["special_words"] = imported.special_words
    return BackoffModel(imported.table, imported.rules, training)


def _estimated(space: Workspace, blocks: Iterator[Block], name: str) -> BackoffModel:
    """The default model of a file of counts."""
    counts = read_counts(space, blocks, name, TextRules())
    counts = combine([counts], counts.trie.order, WordChoice())
    table, parameters = estimate(counts, make_estimator(DEFAULT), [1])
    training = {"imported": "counts", "smoothing": DEFAULT, "parameters": parameters}
    return BackoffModel(table, TextRules(), training, counts=pack_counts(counts, None))


def load_store(space: Workspace, store: Store) -> BackoffModel:
    """Unpack the back-off model in a store."""
    manifest = store.manifest
    if (model := manifest.backoff_model) is None:
        raise OptionError(
            f"{store.path} is made from a recipe, which has no exact ARPA form: "
            "only back-off n-grams can be exported, pruned or merged"
        )
    store.check()
    table = unpack(space, store, model, unpack_vocabulary(store))
    counts = Packed(manifest.counts) if manifest.counts else None
    for name, entry in store.entries.items():
        if counts and name.startswith("counts/"):
            counts.arrays[name] = np.frombuffer(store.array(name), entry["type"])
    layout = Layout(model["layout"], model["bits"])
    return BackoffModel(table, manifest.text, dict(manifest.training), layout, counts)
