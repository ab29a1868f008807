"""A back-off model out of any file."""

import os
from collections.abc import Iterator

import numpy as np

from lmstore.convert.arpa_reader import read_arpa
from lmstore.convert.binary import BinaryFile
from lmstore.convert.count_files import read_counts
from lmstore.convert.kenlm_trie import read_kenlm_trie
from lmstore.convert.recognize import recognize
from lmstore.convert.sphinx_bin import read_sphinx_bin
from lmstore.convert.sphinx_dmp import read_sphinx_dmp
from lmstore.counting.combine import combine
from lmstore.errors import OptionError
from lmstore.layouts.choice import Layout, unpack
from lmstore.layouts.counts import pack_counts
from lmstore.layouts.packed import Packed
from lmstore.layouts.vocabulary import unpack_vocabulary
from lmstore.output import StrPath
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.estimators import DEFAULT, make_estimator
from lmstore.store.reader import NotAStoreError, Store
from lmstore.tasks.drafts import Loaded
from lmstore.text.compression import display_name, read_chunks
from lmstore.text.decoding import after_last_line, decode_blocks
from lmstore.text.rules import TextRules
from lmstore.text.vocabulary import WordChoice
from lmstore.workspace.space import Workspace

_BINARY_READERS = {"kenlm": read_kenlm_trie, "sphinx": read_sphinx_bin, "dmp": read_sphinx_dmp}


def store_at(path: StrPath) -> Store | None:
    """None if it is some other kind of file, or a pipe."""
    if os.fspath(path) == "-" or not os.path.isfile(path):
        return None
    try:
        return Store(path)
    except NotAStoreError:
        return None


def is_recipe(store: Store) -> bool:
    """Whether it is more than a back-off model."""
    return store.manifest["model"].get("root", {"kind": "ngram"})["kind"] != "ngram"


def load(space: Workspace, path: StrPath, encoding: str | None = None) -> Loaded:
    if store := store_at(path):
        return load_store(space, store)
    return load_stream(space, read_chunks(path), display_name(path), encoding)


def load_stream(
    space: Workspace, parts: Iterator[bytes], name: str, encoding: str | None
) -> Loaded:
    form, parts = recognize(parts, name, encoding)
    if form == "arpa":
        return Loaded(*read_arpa(space, parts, name, encoding), {"imported": form})
    if form == "counts":
        blocks = decode_blocks(parts, name, encoding, after_last_line)
        counts = read_counts(space, blocks, name, TextRules())
        counts = combine([counts], counts.trie.order, WordChoice())
        table, parameters = estimate(counts, make_estimator(DEFAULT), [1])
        training = {"imported": form, "smoothing": DEFAULT, "parameters": parameters}
        return Loaded(table, TextRules(), training, counts=pack_counts(counts, None))
    file = BinaryFile(space, parts, name)
    if form == "lms":
        return load_store(space, Store(name, file.data.fileno()))
    return Loaded(_BINARY_READERS[form](file, encoding), TextRules(), {"imported": form})


def load_store(space: Workspace, store: Store) -> Loaded:
    manifest, model = store.manifest, store.manifest["model"]
    if is_recipe(store):
        raise OptionError(
            f"{store.path} is made from the recipe {manifest['training']['recipe']}, which has no "
            "exact ARPA form: only back-off n-grams can be exported, pruned or merged"
        )
    store.check()
    model = model["root"]["table"] if "root" in model else model
    table = unpack(space, store, model, unpack_vocabulary(store, manifest["vocabulary"]))
    counts = Packed(manifest["counts"]) if "counts" in manifest else None
    for name, entry in manifest["arrays"].items():
        if counts and name.startswith("counts/"):
            counts.arrays[name] = np.frombuffer(store.array(name), entry["type"])
    layout = Layout(model["layout"], model["bits"])
    return Loaded(table, TextRules(**manifest["text"]), manifest["training"], layout, counts)
