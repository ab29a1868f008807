"""Open and name a model's file for the two adapters that have pyctcdecode's interface."""

from collections.abc import Collection
from pathlib import Path

from lmstore.compat import kenlm
from lmstore.errors import Error
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.open import open_model

# pyctcdecode accepts a saved model by these suffixes alone. We know a model by its content.
SAVED_SUFFIXES = (".arpa", ".bin", ".binary")


def open_kenlm_file(path: StrPath, unigrams: Collection[str] | None = None) -> Model:
    """Open a store, or any file that KenLM would load, and read it into memory.

    Text rules that an ARPA file records still apply. `unigrams` spell the words of a file that has
    only their hashes.
    """
    try:
        return (
            path if isinstance(path, Model) else open_model(path, "preload", vocab=unigrams or None)
        )
    except Error:
        return kenlm.Model(path).model


def saved_name(model: Path) -> str:
    """A name under which pyctcdecode finds a copy of this file in a saved folder."""
    suffix = model.suffix if model.suffix in SAVED_SUFFIXES else ".bin"
    # pyctcdecode does not see names that start with these.
    return (model.stem.lstrip("._") or "model") + suffix
