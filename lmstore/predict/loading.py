"""From a path to a Model."""

import os
from typing import TYPE_CHECKING, Protocol

from lmstore.binding._mapped import MappedModel
from lmstore.binding.source import ArraySource
from lmstore.binding.store import Store
from lmstore.errors import check_choice
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest

ACCESS = ("lazy", "preload")


class Served(ArraySource, Protocol):
    """A whole model's arrays and manifest: a Store, or a model that is not written yet."""

    packed_manifest: bytes
    fingerprint: int

    @property
    def manifest(self) -> "Manifest": ...


def open_model(path: str | os.PathLike[str], access: str = "lazy") -> Model:
    """Map a model file.

    "lazy" reads each page when a query first needs it; "preload" reads the whole file now.
    """
    check_choice("access", access, ACCESS)
    return serve(Store(path), access)


def serve(store: Store, access: str = "lazy") -> Model:
    if access == "preload":
        store.preload()
    absolute = os.path.abspath(os.fsdecode(store.path))
    engine = make_engine(store)
    return Model(engine, absolute, (open_model, (absolute, access)))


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
