"""A model before it is written, as tables or packed, and the summary of its file afterwards."""

import os
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import msgpack
import numpy as np

from lmstore.binding.manifest import Manifest
from lmstore.layouts.choice import Layout
from lmstore.layouts.codebook import Codebooks
from lmstore.layouts.packed import Packed
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.output import StrPath
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.predict.serving import make_engine
from lmstore.smoothing.table import BackoffTable
from lmstore.store.format import version_for
from lmstore.store.writer import store_size, write_store
from lmstore.text._words import Words
from lmstore.tokens.rules import TABLE_ARRAY, TextRules
from lmstore.tokens.table.building import table_for
from lmstore.workspace.space import Workspace


@dataclass(frozen=True)
class Summary:
    """A description of the model file that `train`, `convert`, `prune` or `merge` wrote."""

    path: str
    """The file's name, as it was given."""
    bytes: int
    """The file's size."""
    order: int
    """The length of the model's longest n-grams."""
    words: int
    """The size of the vocabulary, with <unk>, <s> and </s>."""
    ngrams: list[int]
    """How many n-grams each order has, from unigrams up. It is empty for a recipe's model."""
    training: dict[str, Any]
    """How the model was made: its options and fitted parameters, as `info` gives them."""


class _InMemory(Packed):
    """Stands in for the Store of a model that is not written."""

    def __init__(self, contents: Packed, manifest: Manifest, fingerprint: int) -> None:
        super().__init__(contents.description, contents.arrays)
        self.manifest, self.fingerprint = manifest, fingerprint
        self.packed_manifest = msgpack.packb(contents.description)


@dataclass
class PackedModel:
    """A packed model that can be measured and tried before it is written."""

    space: Workspace
    rules: TextRules
    training: dict[str, Any]
    words: Words
    vocabulary: Packed
    model: Packed
    counts: Packed | None = None

    @cached_property
    def _table(self) -> bytes:
        return table_for(self.rules, self.words.spellings())

    @property
    def contents(self) -> Packed:
        """All that goes into the file."""
        # Nothing but Python can apply a tokenizer, and Python needs a table only for prose.
        return self._contents(
            bool(self.rules.prose or (self.rules.rewrites and not self.rules.subwords))
        )

    def _contents(self, with_table: bool) -> Packed:
        manifest = {
            "text": self.rules.described(),
            "training": self.training,
            "vocabulary": self.vocabulary.description,
            "model": self.model.description,
        }
        arrays = self.vocabulary.arrays | self.model.arrays
        if with_table:
            manifest["text"]["table"] = TABLE_ARRAY
            arrays[TABLE_ARRAY] = np.frombuffer(self._table, np.uint8)
        if self.rules.subwords:
            arrays["tokenizer/file"] = np.frombuffer(self.rules.subwords.data, np.uint8)
        if self.counts:
            return Packed(
                manifest | {"counts": self.counts.description}, arrays | self.counts.arrays
            )
        return Packed(manifest, arrays)

    def file_bytes(self) -> int:
        """The size that the file would have."""
        contents = self.contents
        return store_size(contents.description, contents.arrays)

    def engine(self, named: str = "") -> Engine:
        contents = self._contents(with_table=self.rules.prose is not None)
        # Saved states hold the fingerprint, so it covers only what it did in every release.
        training = {key: value for key, value in self.training.items() if key != "special_words"}
        described = contents.description | {"training": training}
        fingerprint = zlib.crc32(repr((named, described)).encode(errors="replace"))
        manifest = Manifest(
            version_for(described), self.rules, self.model.description, None, self.training
        )
        return make_engine(_InMemory(contents, manifest, fingerprint))

    def open(self) -> Model:
        return Model(self.engine(), "unwritten", ())

    def write(self, path: StrPath) -> Summary:
        contents = self.contents
        size = write_store(path, contents.description, contents.arrays)
        model, words = self.model.description, self.vocabulary.description["size"]
        ngrams = [level["ngrams"] for level in model.get("levels", [])]
        return Summary(
            os.fspath(path), size, model.get("order", len(ngrams)), words, ngrams, self.training
        )


@dataclass
class BackoffModel:
    """A back-off model, with the record of how it was made and stored."""

    table: BackoffTable
    rules: TextRules
    training: dict[str, Any]
    layout: Layout | None = None
    counts: Packed | None = None

    def cut_to(self, table: BackoffTable) -> "BackoffModel":
        """Return this model with a pruned `table`.

        Its kept counts no longer apply, and are dropped.
        """
        training = dict(self.training)
        if "seen_words" in training and table.trie.words is not self.table.trie.words:
            old_ids = table.trie.words.ids_in(self.table.trie.words)
            training["seen_words"] = int((old_ids < training["seen_words"]).sum())
        return BackoffModel(table, self.rules, training, self.layout)

    def packed(
        self, layout: Layout, codebooks: Codebooks | None = None, vocabulary: Packed | None = None
    ) -> PackedModel:
        trie = self.table.trie
        model, vocabulary = trie.space.together(
            lambda: layout.pack(self.table, "model", codebooks),
            lambda: vocabulary or pack_vocabulary(trie.words, layout.is_small),
        )
        form = self.table.count_form
        holds_all = layout.is_tiny and form and form.is_whole and not form.is_listed
        counts = None if holds_all else self.counts
        return PackedModel(
            trie.space, self.rules, self.training, trie.words, vocabulary, model, counts
        )

    def summary(self, path: StrPath, size: int) -> Summary:
        sizes = self.table.trie.sizes
        return Summary(os.fspath(path), size, len(sizes), sizes[0], sizes, self.training)
