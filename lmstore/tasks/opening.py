"""Open a model of any format for queries."""

import os

from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.predict.loading import open_model
from lmstore.store.reader import NotAStoreError


def open_any(path: StrPath, access: str = "lazy") -> Model:
    """A store is mapped. Any other file is first converted, into scratch files that go with it."""
    try:
        if os.fspath(path) != "-":
            return open_model(path, access)
    except NotAStoreError:
        if os.path.isdir(path):
            raise
    # Serving a store must not import these.
    from lmstore.layouts.choice import Layout
    from lmstore.tasks.reading import load
    from lmstore.workspace.space import Workspace

    absolute = os.path.abspath(path)
    engine = load(Workspace(), path).draft(Layout()).engine(named=absolute)
    return Model(engine, absolute, (open_any, (absolute, access)))
