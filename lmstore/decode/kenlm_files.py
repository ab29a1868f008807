"""Open and name a model's file for the two adapters that have pyctcdecode's interface."""

from collections.abc import Collection
from pathlib import Path

from lmstore.binding.kenlm_file import is_kenlm_file
from lmstore.compat import kenlm
from lmstore.errors import Error
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.predict.loading import open_model
from lmstore.tasks.opening import open_any

# pyctcdecode accepts a saved model by these suffixes alone. We know a model by its content.
SAVED_SUFFIXES = (".arpa", ".bin", ".binary")


def open_kenlm_file(path: StrPath, unigrams: Collection[str] | None = None) -> Model:
    """Open a store, or any file that KenLM would load, and read it into memory.

    Text rules that an ARPA file records still apply. `unigrams` spell the words of a file that has
    only their hashes.
    """
    try:
        model = open_any(path, "preload")
    except Error:
        return kenlm.Model(path).model
    if unigrams and not model.vocab.has_words and is_kenlm_file(path):
        return open_model(path, "preload", vocab=unigrams)
    return model


def saved_name(model: Path) -> str:
    """A name under which pyctcdecode finds a copy of this file in a saved folder."""
    suffix = model.suffix if model.suffix in SAVED_SUFFIXES else ".bin"
    # pyctcdecode does not see names that start with these.
    return (model.stem.lstrip("._") or "model") + suffix
