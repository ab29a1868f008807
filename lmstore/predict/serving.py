"""From a model's arrays to the Engine that answers queries on them."""

import os
from typing import TYPE_CHECKING, Protocol

from lmstore.binding._mapped import MappedModel
from lmstore.binding.kenlm_file import KenLMFile
from lmstore.binding.source import ArraySource
from lmstore.binding.store import Store
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tokens.rules import NO_RULES, TextRules

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest

ACCESS = ("lazy", "preload", "huge-pages")


class Served(ArraySource, Protocol):
    """A whole model's arrays and manifest: a Store, or a model that is not written yet."""

    packed_manifest: bytes
    fingerprint: int

    @property
    def manifest(self) -> "Manifest": ...


def serve(source: Store | KenLMFile) -> Model:
    """Return a Model of a file that a task has open already. It does not pickle."""
    return Model(engine_for(source), os.path.abspath(os.fsdecode(source.path)), ())


def engine_for(
    source: Store | KenLMFile | Engine,
    access: str = "lazy",
    rules: TextRules = NO_RULES,
    name: str = "",
) -> Engine:
    """Return an engine for `source` that follows `rules` besides its own. Messages say `name`."""
    engine = source if isinstance(source, Engine) else _on_file(source, access, rules)
    if rules == NO_RULES:
        return engine
    from lmstore.predict.attaching import attach

    return attach(engine, rules, name)


def _on_file(source: Store | KenLMFile, access: str, rules: TextRules) -> Engine:
    if access == "preload":
        source.preload()
    elif access == "huge-pages":
        source.copy_to_huge_pages()
    if isinstance(source, Store):
        return make_engine(source)
    source.warn_of_two_ends()
    if rules.subwords and not source.mapped().has_words:
        source.lend_words(rules.subwords.spellings)
    return Engine(source.mapped(), source)


def make_engine(source: Served) -> Engine:
    return Engine(MappedModel(source, source.packed_manifest), source)
