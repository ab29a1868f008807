"""From a path to a Model."""

import os

from lmstore.errors import check_choice
from lmstore.layouts._scorer import Scorer
from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.layouts.scorers import open_trie
from lmstore.layouts.source import ArraySource
from lmstore.models._recipe import RecipeScorer
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.store.manifest import Manifest
from lmstore.store.reader import Store

ACCESS = ("lazy", "preload")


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
    engine = make_engine(store, store.manifest, store.fingerprint)
    return Model(engine, absolute, (open_model, (absolute, access)))


def make_engine(source: ArraySource, manifest: Manifest, fingerprint: int) -> Engine:
    description = manifest.model
    if description["kind"] == "ngram":
        scorer: Scorer = open_trie(source, description)
    else:
        scorer = RecipeScorer(source, description["root"], manifest.vocabulary["size"])
        if scorer.order != description["order"]:
            raise source.damaged("its manifest gives another order than its parts have")
    return Engine(scorer, MappedVocabulary(source, manifest.vocabulary), manifest, fingerprint)
