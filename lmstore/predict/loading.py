"""From a path to a Model."""

import os
from typing import TYPE_CHECKING, Any, Protocol

from lmstore.binding._mapped import MappedModel
from lmstore.binding.kenlm_file import KenLMFile, is_kenlm_file
from lmstore.binding.mapped_source import NotAStoreError
from lmstore.binding.source import ArraySource
from lmstore.binding.store import Store
from lmstore.errors import check_choice, warn
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import spell

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest
    from lmstore.text.vocabulary import WordList

ACCESS = ("lazy", "preload")


class Served(ArraySource, Protocol):
    """A whole model's arrays and manifest: a Store, or a model that is not written yet."""

    packed_manifest: bytes
    fingerprint: int

    @property
    def manifest(self) -> "Manifest": ...


def open_model(
    path: str | os.PathLike[str], access: str = "lazy", vocab: "WordList | None" = None
) -> Model:
    """Map a model file: a store, or any of KenLM's binary files.

    `access` is "lazy", to read each page when a query first needs it, or "preload", to read the
    whole file now. `vocab` is for a KenLM file that was built without its words: a list of words
    that it may have, or a file of them, so that calls such as `top` can spell their results.
    """
    check_choice("access", access, ACCESS)
    try:
        source: Store | KenLMFile = Store(path)
    except NotAStoreError:
        if not is_kenlm_file(path):
            raise
        source = KenLMFile(path)
    if vocab is None or isinstance(source, Store) or source.has_words:
        return serve(source, access)
    absolute = os.path.abspath(os.fsdecode(path))
    return serve(source, access, (open_model, (absolute, access, _lend_words(source, vocab))))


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
    source: Store | KenLMFile, access: str = "lazy", reopen: tuple[Any, ...] | None = None
) -> Model:
    """`reopen` is the function and arguments by which a pickle opens the model again."""
    if access == "preload":
        source.preload()
    absolute = os.path.abspath(os.fsdecode(source.path))
    engine = make_engine(source) if isinstance(source, Store) else Engine(source.mapped(), source)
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
