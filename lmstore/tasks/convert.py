"""One model file to another."""

import os
from dataclasses import replace

import numpy as np

from lmstore.binding.store import Store
from lmstore.errors import OptionError, warn
from lmstore.foreign.fst_labels import DEFAULT_BACKOFF
from lmstore.foreign.importing import ImportOptions
from lmstore.layouts.vocabulary import unpack_vocabulary
from lmstore.models.parts import Parts
from lmstore.output import StrPath, check_target
from lmstore.predict.attaching import warn_of_mismatch, with_tokenizer
from lmstore.predict.loading import read_tokenizer, serve
from lmstore.tasks.counting import named_files
from lmstore.tasks.opening import ModelSource, kenlm_at, store_at
from lmstore.tasks.options import Resources, Storage
from lmstore.tasks.reading import load
from lmstore.tasks.train_recipe import packed_recipe
from lmstore.tasks.unwritten import BackoffModel, PackedModel, Summary
from lmstore.tasks.writing import FST_FORMS, FstOptions, Target, format_by_suffix
from lmstore.text.compression import display_name
from lmstore.text.vocabulary import WordList, read_word_list
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import UNK
from lmstore.tokens.subwords import Subwords


def convert(
    source: ModelSource,
    output: StrPath,
    *,
    to: str | None = None,
    layout: str | None = None,
    bits: int | None = None,
    symbols: StrPath | None = None,
    read_symbols: StrPath | None = None,
    backoff_label: str | int = DEFAULT_BACKOFF,
    vocab: WordList | None = None,
    tokenizer: StrPath | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Summary:
    """Write a model in another format or layout, and return a summary of the new file.

    The input's format is known by its content, and the output's by its suffix or by `to`.
    `layout` and `bits` shape a store. An FST gets a new symbol table, at `symbols` or else beside
    it, unless `read_symbols` names one to number it by; `backoff_label` is the symbol or the number
    on its back-off arcs. `vocab` lists candidate words for a KenLM file that was built without
    its own, and `tokenizer` is the one that split the source's text, for the output to hold.
    `encoding` is that of the source's words. `memory`, `threads`, `temp_dir` and
    `progress` are as in `train`.
    """
    to = to or format_by_suffix(output)
    target = Target.named(
        output, Storage(layout, bits), to=to, inputs=[] if to == "lms" else [source]
    )
    fst = FstOptions(symbols, read_symbols, backoff_label)
    _check_fst_options(fst, source, target)
    candidates = None if vocab is None else list(read_word_list(vocab, TextRules(), None))
    subwords = read_tokenizer(tokenizer)
    check_target(output, named_files(vocab, tokenizer))
    store, kenlm = store_at(source), kenlm_at(source)
    if candidates and (store or (kenlm and kenlm.has_words)):
        warn("the model has its words, so --vocab is not used; `lmstore prune --vocab` drops words")
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        if to == "lms" and store and not store.manifest.backoff_model:
            if subwords:
                raise OptionError("a recipe's model gets its tokenizer when it is trained")
            return repacked(store, Parts(space, target.layout)).write(output)
        candidates = candidates or (subwords.spellings if subwords else None)
        loaded = load(space, source, ImportOptions(encoding, candidates=candidates))
        if subwords:
            _attach(loaded, subwords, display_name(source))
        return replace(target, fst=fst).write(loaded)


def _attach(model: BackoffModel, subwords: Subwords, name: str) -> None:
    model.rules = with_tokenizer(model.rules, subwords, name)
    word_ids = np.array([model.table.trie.words.get(piece) or UNK for piece in subwords.spellings])
    warn_of_mismatch(subwords, word_ids, model.table.logprobs[1][:], name)


def _check_fst_options(fst: FstOptions, source: ModelSource, target: Target) -> None:
    if target.form not in FST_FORMS and fst[1:] != FstOptions()[1:]:
        raise OptionError(
            f"--read-symbols and --backoff-label are for an FST, and the output is {target.form}"
        )
    if fst.read_symbols is not None:
        if fst.symbols is not None:
            raise OptionError("--symbols writes a new table, so it cannot go with --read-symbols")
        check_target(target.path, [fst.read_symbols])
    if fst.symbols is not None:
        check_target(fst.symbols, [source])
        if os.path.realpath(fst.symbols) == os.path.realpath(target.path):
            raise OptionError("--symbols must name another file than the output")


def repacked(store: Store, parts: Parts) -> PackedModel:
    """Pack a recipe's store again, in the layout of `parts`."""
    store.check()
    serve(store).close()
    manifest, words = store.manifest, unpack_vocabulary(store)
    root = parts.copy(store, manifest.model["root"], words)
    return packed_recipe(parts, root, words, manifest.text, manifest.training)
