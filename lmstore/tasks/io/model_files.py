"""Find the file behind a model, for the tasks that read it whole."""

import os

from lmstore.binding.kenlm_file import KenLMFile, is_kenlm_file
from lmstore.binding.mapped_source import NotAStoreError
from lmstore.binding.store import Store
from lmstore.predict._model import Model

# What a task or a decoder takes as its model.
ModelSource = Model | str | os.PathLike[str]


def store_at(source: ModelSource) -> Store | None:
    """The store that a path names, or that an open model serves; None for any other file."""
    if isinstance(source, Model):
        opened = source._source
        return opened if isinstance(opened, Store) else None
    if os.fspath(source) == "-" or not os.path.isfile(source):
        return None
    try:
        return Store(source)
    except NotAStoreError:
        return None


def kenlm_at(source: ModelSource) -> KenLMFile | None:
    """The KenLM binary that a path names, or that an open model serves; None for any other file."""
    if isinstance(source, Model) and isinstance(opened := source._source, KenLMFile):
        return opened
    return KenLMFile(source) if is_kenlm_file(source) else None
