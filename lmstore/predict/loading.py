"""From a path to a Model."""

import os
from typing import Any

from lmstore.errors import check_choice
from lmstore.layouts._compact import CompactScorer
from lmstore.layouts._fast import FastScorer
from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.layouts.source import ArraySource
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.store.reader import Store

ACCESS = ("lazy", "preload")


def open_model(path: str | os.PathLike[str], access: str = "lazy") -> Model:
    """Map a model file.

    "lazy" reads each page when a query first needs it; "preload" reads the whole file now.
    """
    check_choice("access", access, ACCESS)
    store = Store(path)
    if access == "preload":
        store.preload()
    absolute = os.path.abspath(os.fsdecode(path))
    engine = make_engine(store, store.manifest, store.fingerprint)
    return Model(engine, absolute, (open_model, (absolute, access)))


def make_engine(source: ArraySource, manifest: dict[str, Any], fingerprint: int) -> Engine:
    description = manifest["model"]
    scorer = {"fast": FastScorer, "compact": CompactScorer}[description["layout"]]
    return Engine(
        scorer(source, description),
        MappedVocabulary(source, manifest["vocabulary"]),
        manifest,
        fingerprint,
    )
