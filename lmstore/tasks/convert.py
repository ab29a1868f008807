"""The `convert` task: write a model in another format or layout."""

import os
from dataclasses import replace

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.foreign.fst.labels import DEFAULT_BACKOFF
from lmstore.foreign.importing import ImportOptions
from lmstore.messages import Option
from lmstore.output import StrPath, check_target
from lmstore.predict.attaching import (
    JUDGED_WORDS,
    joined_rules,
    warn_of_mismatch,
    warn_of_unreachable,
)
from lmstore.recipes.parts import Parts
from lmstore.tasks.io.model_files import ModelSource, kenlm_at, store_at
from lmstore.tasks.io.options import Resources, Storage
from lmstore.tasks.io.reading import load
from lmstore.tasks.io.unwritten import BackoffModel, Summary
from lmstore.tasks.io.writing import FST_FORMS, FstOptions, Target, format_by_suffix
from lmstore.tasks.training.counting import named_files
from lmstore.tasks.training.recipe import repacked
from lmstore.text.compression import display_name
from lmstore.text.lists.vocabularies import read_word_list
from lmstore.text.vocabulary import WordList
from lmstore.tokens.rules import NO_RULES, TextRules, given_rules
from lmstore.tokens.special import UNK


def convert(
    source: ModelSource,
    output: StrPath,
    *,
    to: str | None = None,
    layout: str | None = None,
    bits: int | None = None,
    write_symbols: StrPath | None = None,
    symbols: StrPath | None = None,
    read_symbols: StrPath | None = None,
    backoff_label: str | int = DEFAULT_BACKOFF,
    vocab: WordList | None = None,
    tokenizer: StrPath | None = None,
    tokens: str | None = None,
    lowercase: bool = False,
    normalize: str | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Summary:
    """Write a model in another format or layout, and return a Summary of the new file.

    Args:
        source: An open Model, or the path of a store or of an ARPA, KenLM, Sphinx or count file.
            Its format is known by its content.
        output: The file to write; "-" is stdout.
        to: The output's format, if its suffix does not tell: "lms", "arpa", "nemo", "sphinx",
            "fst", "binary-fst", "counts" or "google".
        layout: How the file stores the model. "fast" is the quickest to query, "compact" is about
            half its size, and "tiny" about a tenth. "tiny" needs the counts of an interpolated
            model.
        bits: Quantise each stored value to this many bits, from 4 to 16. Without `layout`, this
            chooses "compact".
        write_symbols: For an FST, where to write its new symbol table. The default is beside it.
        symbols: Another name for `write_symbols`.
        read_symbols: For an FST, an existing symbol table to number its words by.
        backoff_label: For an FST, the symbol or the number on its back-off arcs.
        vocab: Candidate words, as a file or an iterable, for a KenLM file that was built without
            its own.
        tokenizer: The SentencePiece model or tokenizer.json that split the model's training text. A
            store keeps a copy.
        tokens: "char", for a model of characters whose file does not say so.
        lowercase: Record that the model's text was lower-cased, so that queries are too.
        normalize: Likewise, this Unicode form: "NFC", "NFD", "NFKC" or "NFKD".
        encoding: The encoding of the source's words, if it is not UTF-8.
        memory: The memory to stay within, in bytes or as a size such as "2G". The default is half
            of what is free. What does not fit goes to scratch files.
        threads: How many threads to use. The default is one for each core.
        temp_dir: The folder for scratch files. The default is the system's.
        progress: Whether to show progress on stderr.
    """
    to = to or format_by_suffix(output)
    target = Target.named(
        output, Storage(layout, bits), to=to, inputs=[] if to == "lms" else [source]
    )
    writing_option, new_table = _new_symbol_table(write_symbols, symbols)
    fst = FstOptions(new_table, read_symbols, backoff_label, encoding)
    _check_fst_options(fst, writing_option, source, target)
    candidates = None if vocab is None else list(read_word_list(vocab, TextRules(), encoding))
    rules = given_rules(tokenizer, tokens, lowercase, normalize)
    check_target(output, named_files(vocab, tokenizer))
    store, kenlm = store_at(source), kenlm_at(source)
    if candidates and (store or (kenlm and kenlm.has_words)):
        warn(
            "the model has its words, so "
            + Option("vocab")
            + " is not used; `lmstore prune --vocab` drops words"
        )
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        if to == "lms" and store and not store.manifest.backoff_model:
            if rules != NO_RULES:
                raise OptionError("a recipe's model gets its tokenizer and text rules in training")
            return repacked(store, Parts(space, target.layout)).write(output)
        candidates = candidates or (rules.subwords.spellings if rules.subwords else None)
        loaded = load(space, source, ImportOptions(encoding, candidates=candidates))
        if rules != NO_RULES:
            _attach(loaded, rules, display_name(source))
        return replace(target, fst=fst).write(loaded)


def _attach(model: BackoffModel, given: TextRules, name: str) -> None:
    model.rules = joined_rules(model.rules, given, name)
    words, unigrams = model.table.trie.words, model.table.logprobs[1][:]
    if given.subwords:
        word_ids = np.array([words.get(piece) or UNK for piece in given.subwords.spellings])
        warn_of_mismatch(given.subwords, word_ids, unigrams, name)
    elif not model.rules.subwords:
        common = np.argsort(-unigrams)[:JUDGED_WORDS].tolist()
        warn_of_unreachable(model.rules, ((words[at], float(unigrams[at])) for at in common), name)


def _new_symbol_table(
    write_symbols: StrPath | None, symbols: StrPath | None
) -> tuple[Option, StrPath | None]:
    """Return whichever of the two names of one option was given, and its value."""
    if write_symbols is None:
        return Option("symbols"), symbols
    if symbols is not None and os.path.realpath(symbols) != os.path.realpath(write_symbols):
        raise OptionError(
            Option("symbols")
            + " is another name for "
            + Option("write_symbols")
            + "; give only one"
        )
    return Option("write_symbols"), write_symbols


def _check_fst_options(
    fst: FstOptions, writing_option: Option, source: ModelSource, target: Target
) -> None:
    if target.form not in FST_FORMS and fst[1:3] != FstOptions()[1:3]:
        raise OptionError(
            Option("read_symbols")
            + " and "
            + Option("backoff_label")
            + f" are for an FST, and the output is {target.form}"
        )
    if fst.read_symbols is not None:
        if fst.symbols is not None:
            raise OptionError(
                writing_option
                + " writes a new table, so it cannot go with "
                + Option("read_symbols")
            )
        check_target(target.path, [fst.read_symbols])
    if fst.symbols is not None:
        check_target(fst.symbols, [source])
        if os.path.realpath(fst.symbols) == os.path.realpath(target.path):
            raise OptionError(writing_option + " must name another file than the output")
