"""From a path to a Model."""

import os
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from lmstore.binding._mapped import MappedModel
from lmstore.binding.kenlm_file import KenLMFile, is_kenlm_file
from lmstore.binding.mapped_source import NotAStoreError
from lmstore.binding.source import ArraySource
from lmstore.binding.store import Store
from lmstore.errors import OptionError, check_choice, warn
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import spell

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest
    from lmstore.text.vocabulary import WordList
    from lmstore.tokens.subwords import Subwords

TokenizerSource: TypeAlias = "str | os.PathLike[str] | Subwords"

NO_RULES = TextRules()
ACCESS = ("lazy", "preload", "huge-pages")


class Served(ArraySource, Protocol):
    """A whole model's arrays and manifest: a Store, or a model that is not written yet."""

    packed_manifest: bytes
    fingerprint: int

    @property
    def manifest(self) -> "Manifest": ...


def open_model(
    path: str | os.PathLike[str],
    access: str = "lazy",
    tokenizer: "TokenizerSource | None" = None,
    vocab: "WordList | None" = None,
    *,
    tokens: str | None = None,
    lowercase: bool = False,
    normalize: str | None = None,
) -> Model:
    """Open the model file at `path`, a store or any of KenLM's binaries, by mapping it.

    Args:
        path: The file.
        access: "lazy" reads each page when a query first needs it, and "preload" reads the whole
            file now. "huge-pages" copies it onto huge pages, which can make a large model faster.
        tokenizer: A SentencePiece model or a tokenizer.json, for a model that was built from its
            pieces and does not hold it.
        vocab: For a KenLM file that was built without its words, a list or a UTF-8 file of words
            that it may have, so that `top` can spell its results.
        tokens: "char", for a model of characters whose file does not say so.
        lowercase: Lower-case every query, for a model whose file does not say to.
        normalize: Likewise, put queries in this Unicode form: "NFC", "NFD", "NFKC" or "NFKD".
    """
    return open_mapped(path, access, given_rules(tokenizer, tokens, lowercase, normalize), vocab)


def open_mapped(
    path: str | os.PathLike[str], access: str, rules: TextRules, vocab: "WordList | None" = None
) -> Model:
    """Map a store or a KenLM binary, and have it follow `rules` besides its own."""
    check_choice("access", access, ACCESS)
    try:
        source: Store | KenLMFile = Store(path)
    except NotAStoreError:
        if not is_kenlm_file(path):
            raise
        source = KenLMFile(path)
    if rules == NO_RULES and vocab is None:
        return serve(source, access)
    candidates = None
    if vocab is not None and isinstance(source, KenLMFile) and not source.has_words:
        candidates = _lend_words(source, vocab)
    absolute = os.path.abspath(os.fsdecode(path))
    reopen = partial(open_model, absolute, access, vocab=candidates, **as_keywords(rules))
    return serve(source, access, (reopen, ()), rules)


def given_rules(
    tokenizer: "TokenizerSource | None" = None,
    tokens: str | None = None,
    lowercase: bool | None = False,
    normalize: str | None = None,
) -> TextRules:
    """Check the options that say how text becomes tokens, and return them as rules."""
    subwords = read_tokenizer(tokenizer)
    if subwords and tokens not in (None, subwords.name):
        raise OptionError(f"--tokenizer makes pieces, so cannot go with --tokens {tokens}")
    if tokens is None:
        tokens = subwords.name if subwords else NO_RULES.tokens
    return TextRules(tokens, bool(lowercase), normalize, subwords).checked()


def as_keywords(rules: TextRules) -> dict[str, Any]:
    """Return the options from which `given_rules` makes these rules."""
    return rules.described() | {"tokenizer": rules.subwords}


def read_tokenizer(tokenizer: "TokenizerSource | None") -> "Subwords | None":
    if tokenizer is None:
        return None
    from lmstore.tokens.subwords import Subwords

    if not isinstance(tokenizer, Subwords | str | os.PathLike):
        raise OptionError(
            "--tokenizer must be the path of a SentencePiece model or a tokenizer.json, "
            f"not a {type(tokenizer).__name__}"
        )
    return tokenizer if isinstance(tokenizer, Subwords) else Subwords.read(tokenizer)


def _lend_words(source: KenLMFile, vocab: "WordList") -> list[str]:
    """Returns the candidates, for a pickle to open the file with."""
    from lmstore.text.vocabulary import read_word_list

    candidates = list(read_word_list(vocab, TextRules(), None))
    if unmatched := source.lend_words(candidates):
        warn(
            f"vocab lacks {unmatched:,} of the {source.counts[0]:,} words of {source.path}; "
            "they still score, and are spelled like '<word 17>'"
        )
    return list(map(spell, candidates))


def serve(
    source: Store | KenLMFile,
    access: str = "lazy",
    reopen: tuple[Any, ...] | None = None,
    rules: TextRules = NO_RULES,
) -> Model:
    """`reopen` is the function and arguments by which a pickle opens the model again."""
    if access == "preload":
        source.preload()
    elif access == "huge-pages":
        source.copy_to_huge_pages()
    absolute = os.path.abspath(os.fsdecode(source.path))
    if isinstance(source, Store):
        engine = make_engine(source)
    else:
        source.warn_of_two_ends()
        if rules.subwords and not source.mapped().has_words:
            source.lend_words(rules.subwords.spellings)
        engine = Engine(source.mapped(), source)
    if rules != NO_RULES:
        from lmstore.predict.attaching import attach

        engine = attach(engine, rules, source.path)
    return Model(engine, absolute, reopen or (open_model, (absolute, access)))


def make_engine(source: Served) -> Engine:
    mapped = MappedModel(source, source.packed_manifest)
    if mapped.needs_scorer:
        from lmstore.models._recipe import RecipeScorer

        described = source.manifest.model
        scorer = RecipeScorer(source, described["root"], mapped.size)
        if scorer.order != described["order"]:
            raise source.damaged("its manifest gives another order than its parts have")
        mapped.borrow(scorer)
    return Engine(mapped, source)
