"""Open a model of any format for queries."""

import os

from lmstore.binding.store import NotAStoreError, Store
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.predict.loading import open_model

# What a task takes as its model.
ModelSource = Model | StrPath


def open_any(path: ModelSource, access: str = "lazy", like_kenlm: bool = False) -> Model:
    """A store is mapped. Any other file is first converted, into scratch files that go with it."""
    if isinstance(path, Model):
        return path
    try:
        if os.fspath(path) != "-":
            return open_model(path, access)
    except NotAStoreError:
        if os.path.isdir(path):
            raise
    # Serving a store must not import these.
    from lmstore.foreign.importing import ImportOptions
    from lmstore.layouts.choice import Layout
    from lmstore.tasks.reading import load
    from lmstore.workspace.space import Workspace

    absolute = os.path.abspath(path)
    loaded = load(Workspace(), path, ImportOptions(like_kenlm=like_kenlm))
    engine = loaded.packed(Layout()).engine(named=absolute)
    return Model(engine, absolute, (open_any, (absolute, access, like_kenlm)))


def store_at(source: ModelSource) -> Store | None:
    """The store that a path names, or that an open model serves; None for any other file."""
    if isinstance(source, Model):
        opened = source._engine.source
        return opened if isinstance(opened, Store) else None
    if os.fspath(source) == "-" or not os.path.isfile(source):
        return None
    try:
        return Store(source)
    except NotAStoreError:
        return None
