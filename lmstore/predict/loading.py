"""From a path to a Model."""

import os

from lmstore.layouts._fast import FastScorer
from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.store.reader import Store
from lmstore.text.rules import TextRules


def open_model(path: str | os.PathLike[str]) -> Model:
    """Map a model file. Nothing but its manifest is read until a query needs it."""
    store = Store(path)
    manifest = store.manifest
    engine = Engine(
        FastScorer(store, manifest["model"]),
        MappedVocabulary(store, manifest["vocabulary"]),
        TextRules(**manifest["text"]),
        store.fingerprint,
    )
    absolute = os.path.abspath(os.fsdecode(path))
    return Model(engine, absolute, (open_model, (absolute,)))
