"""A back-off model out of any file, and into a store."""

import os
from dataclasses import dataclass
from typing import Any

from lmstore.convert.arpa_reader import read_arpa
from lmstore.layouts import fast
from lmstore.layouts.vocabulary import pack_vocabulary, unpack_vocabulary
from lmstore.output import StrPath
from lmstore.smoothing.table import BackoffTable
from lmstore.store.reader import NotAStoreError, Store
from lmstore.store.writer import piece_bytes_within, write_store
from lmstore.text.compression import display_name, read_chunks
from lmstore.text.rules import TextRules
from lmstore.workspace.space import Workspace


@dataclass
class Loaded:
    """A back-off model, with the record of how it was made."""

    table: BackoffTable
    rules: TextRules
    training: dict[str, Any]


@dataclass(frozen=True)
class Summary:
    """What a task wrote."""

    path: str
    bytes: int
    order: int
    words: int
    ngrams: list[int]
    training: dict[str, Any]


def load(space: Workspace, path: StrPath, encoding: str | None = None) -> Loaded:
    if os.fspath(path) != "-" and os.path.isfile(path):
        try:
            return _load_store(space, Store(path))
        except NotAStoreError:
            pass
    table, rules = read_arpa(space, read_chunks(path), display_name(path), encoding)
    return Loaded(table, rules, {"imported": "arpa"})


def _load_store(space: Workspace, store: Store) -> Loaded:
    store.check()
    manifest = store.manifest
    words = unpack_vocabulary(store, manifest["vocabulary"])
    table = fast.unpack(space, store, manifest["model"], words)
    return Loaded(table, TextRules(**manifest["text"]), manifest["training"])


def save(model: Loaded, path: StrPath) -> Summary:
    trie = model.table.trie
    vocabulary, packed = pack_vocabulary(trie.words), fast.pack(model.table, "model")
    manifest = {
        "text": model.rules._asdict(),
        "training": model.training,
        "vocabulary": vocabulary.description,
        "model": packed.description,
    }
    arrays = vocabulary.arrays | packed.arrays
    size = write_store(path, manifest, arrays, piece_bytes_within(trie.space.spare))
    return summarize(model, path, size)


def summarize(model: Loaded, path: StrPath, size: int) -> Summary:
    trie = model.table.trie
    return Summary(os.fspath(path), size, trie.order, len(trie.words), trie.sizes, model.training)
