"""Write a back-off model to a file in any of the supported formats."""

import os
import re
from collections.abc import Iterable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from lmstore.errors import InputError, OptionError, check_choice, warn
from lmstore.foreign.arpa.nemo import write_nemo_arpa
from lmstore.foreign.arpa.writer import write_arpa
from lmstore.foreign.counts.files import write_counts
from lmstore.foreign.fst.labels import (
    DEFAULT_BACKOFF,
    Labels,
    listed_labels,
    new_labels,
    read_symbol_table,
)
from lmstore.foreign.fst.writer import write_binary_fst, write_text_fst
from lmstore.foreign.sphinx.trie import write_sphinx_bin
from lmstore.layouts.choice import Layout
from lmstore.layouts.counts import unpack_counts
from lmstore.messages import Option
from lmstore.output import StrPath, check_target, writing, writing_side_file
from lmstore.smoothing.from_counts import text_counts
from lmstore.tasks.io.count_form import with_count_form
from lmstore.tasks.io.options import Storage
from lmstore.tasks.io.unwritten import BackoffModel, Summary
from lmstore.text._words import Words
from lmstore.text.compression import display_name
from lmstore.text.members import CODECS
from lmstore.text.vocabulary import has_capitals_as_a_word
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import unspell

SUFFIXES = {
    "lms": (".lms", ".lmdb", ".mdb"),
    "arpa": (".arpa", ".lm", ".arp"),
    "sphinx": (".lm.bin",),
    "fst": (".fst.txt", ".att"),
    "binary-fst": (".fst",),
    "counts": (".counts", ".count", ".ngrams"),
    "google": (),
    "nemo": (),
}


def _uncompressed(path: StrPath) -> str:
    suffixes = "|".join(re.escape(codec.suffix) for codec in CODECS)
    return re.sub(f"({suffixes})$", "", os.fspath(path), flags=re.IGNORECASE)


FST_FORMS = {"fst": write_text_fst, "binary-fst": write_binary_fst}


class FstOptions(NamedTuple):
    """How an FST's arcs are labelled: by a new symbol table, or by one that exists."""

    symbols: StrPath | None = None
    """Where a new table goes, if not beside the FST."""
    read_symbols: StrPath | None = None
    backoff_label: str | int = DEFAULT_BACKOFF
    encoding: str | None = None
    """That of the table that is read."""


@dataclass(frozen=True)
class Target:
    """Where a model is to go, checked before the work starts."""

    path: StrPath
    form: str
    layout: Layout
    fst: FstOptions = field(default_factory=FstOptions)

    @classmethod
    def named(
        cls,
        path: StrPath,
        storage: Storage,
        to: str | None = None,
        inputs: Iterable[StrPath] = (),
    ) -> "Target":
        """Check an output and choose its format: a store, unless `to` or the suffix says not."""
        name = _uncompressed(path).lower()
        form = to or format_by_suffix(path, "lms")
        check_choice(Option("to"), form, SUFFIXES)
        if form != "lms" and storage.given():
            raise OptionError(
                Option("layout")
                + ", "
                + Option("bits")
                + " and "
                + Option("max_size")
                + f" shape a store, and the output is {form}"
            )
        if form == "lms" and name != os.fspath(path).lower():
            raise OptionError(
                f"{os.fspath(path)}: a store is mapped, so it is not written compressed"
            )
        check_target(path, inputs)
        return cls(path, form, storage.chosen_layout())

    def write(self, model: BackoffModel) -> Summary:
        if self.form == "lms":
            model = with_count_form(model) if self.layout.is_tiny else model
            return model.packed(self.layout).write(self.path)
        if model.rules.subwords:
            if self.form not in ("nemo", *FST_FORMS):
                warn(
                    f"{self.form} cannot hold the tokenizer; give it again with "
                    + Option("tokenizer")
                )
            if model.rules.rewrites:
                warn(f"{self.form} cannot record how the model lower-cases or normalises text")
        elif self.form != "arpa" and model.rules != TextRules():
            warn(f"{self.form} cannot record how the model splits, lower-cases or normalises text")
        with ExitStack() as stack:
            parts = self._parts(model, stack)
            size = self._compress(stack.enter_context(writing(self.path)), parts)
        return model.summary(self.path, size)

    def _parts(self, model: BackoffModel, stack: ExitStack) -> Iterable[bytes | memoryview]:
        """The file's content. A side file joins `stack`, and so appears only once the file has."""
        if self.form in FST_FORMS:
            return FST_FORMS[self.form](model.table, self._labels(model, stack))
        if self.form == "nemo":
            if not model.rules.subwords:
                raise OptionError(
                    "NeMo reads a model of words as plain ARPA; for one of pieces, give "
                    + Option("tokenizer")
                )
            return write_nemo_arpa(model.table, model.rules.subwords)
        if self.form in ("arpa", "sphinx"):
            _check_words(model.table.trie.words, self.form)
            if self.form == "sphinx":
                return write_sphinx_bin(model.table)
            return write_arpa(model.table, model.rules.for_tokens)
        trie, form = model.table.trie, model.table.count_form
        if model.counts:
            counts, _ = unpack_counts(trie.space, model.counts, model.counts.description)
        elif form and form.is_whole:
            counts = text_counts(trie, form)
        else:
            raise OptionError(
                "this model holds no counts; train it with " + Option("keep_counts", True)
            )
        _check_words(counts.trie.words, self.form)
        return write_counts(counts, capitals=self.form == "google")

    def _labels(self, model: BackoffModel, stack: ExitStack) -> Labels:
        spellings = list(model.table.trie.words)
        # Kaldi's lists often have <UNK>.
        spellings[0] = unspell(model.training.get("special_words", {}).get("<unk>") or "<unk>")
        path, listed, backoff, encoding = self.fst
        if listed is not None:
            symbols = read_symbol_table(listed, encoding)
            return listed_labels(model.table, spellings, symbols, display_name(listed), backoff)
        if path is None and (subwords := model.rules.subwords):
            # icefall gives #0 the first number past the pieces.
            symbols = {unspell(DEFAULT_BACKOFF): len(subwords.spellings)} | subwords.ids
            return listed_labels(model.table, spellings, symbols, "the tokenizer", backoff)
        if path is None and os.fspath(self.path) == "-":
            raise OptionError("name a file for the FST's symbol table with " + Option("symbols"))
        path = path or re.sub(r"(\.fst)?(\.txt|\.att)?$", "", _uncompressed(self.path)) + ".syms"
        labels = new_labels(spellings, backoff)
        stack.enter_context(writing_side_file(path)).writelines(labels.symbol_table())
        return labels

    def _compress(self, file: BinaryIO, parts: Iterable[bytes | memoryview]) -> int:
        """Write `parts`, compressed if the file's suffix says so, and return the size written."""
        name, size = os.fspath(self.path).lower(), 0
        openers = [codec.open for codec in CODECS if name.endswith(codec.suffix)]
        with openers[0](file, "wb") if openers else nullcontext(file) as out:
            for part in parts:
                out.write(part)
                size += len(part)
        return file.tell() if openers and file.seekable() else size


def _check_words(words: Words, form: str) -> None:
    """Speak up about an ordinary word that readers of the format would take for a special one."""
    if has_capitals_as_a_word(words):
        warn(
            f"the model has both <unk> and <UNK>, which readers of {form} files take for one word, "
            "so scores will differ; to join them, train it again from its text"
        )
    if form == "google" and (words.get(b"<S>"), words.get(b"</S>")) != (None, None):
        raise InputError(
            "<S> or </S> is a word here, and a mark in Google's style; use "
            + Option("to", "counts")
        )


def format_by_suffix(path: StrPath, default: str | None = None) -> str:
    """Return the format that a file's suffix names, or else `default`, or raise OptionError."""
    name = _uncompressed(path).lower()
    for form, suffixes in SUFFIXES.items():
        if name.endswith(suffixes):
            return form
    if default or name == "-":
        return default or "arpa"
    raise OptionError(
        f"the name {os.fspath(path)} does not tell the format; end it in .lms, .arpa, .lm.bin, "
        ".fst, .fst.txt or .counts, or pass " + Option("to", tuple(SUFFIXES))
    )
