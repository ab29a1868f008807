"""From a path to a Model."""

import os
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
    """
    check_choice("access", access, ACCESS)
    try:
        source: Store | KenLMFile = Store(path)
    except NotAStoreError:
        if not is_kenlm_file(path):
            raise
        source = KenLMFile(path)
    if tokenizer is None and vocab is None:
        return serve(source, access)
    subwords, candidates = read_tokenizer(tokenizer), None
    if vocab is not None and isinstance(source, KenLMFile) and not source.has_words:
        candidates = _lend_words(source, vocab)
    absolute = os.path.abspath(os.fsdecode(path))
    return serve(source, access, (open_model, (absolute, access, subwords, candidates)), subwords)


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
    subwords: "Subwords | None" = None,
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
        if subwords and not source.mapped().has_words:
            source.lend_words(subwords.spellings)
        engine = Engine(source.mapped(), source)
    if subwords:
        from lmstore.predict.attaching import attach

        engine = attach(engine, subwords, source.path)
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
