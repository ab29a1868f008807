"""The functions that the pickles of earlier releases call to open a model again."""

from typing import TYPE_CHECKING

from lmstore.predict._model import Model
from lmstore.tasks.open import open_model, open_with
from lmstore.tokens.rules import given_rules

if TYPE_CHECKING:
    from lmstore.tokens.subwords import Subwords

__all__ = ["open_any", "open_model"]


def open_any(
    path: str,
    access: str = "lazy",
    like_kenlm: bool = False,
    advise: bool = True,
    tokenizer: "Subwords | None" = None,
) -> Model:
    """Open a model of a foreign format."""
    return open_with(path, access, given_rules(tokenizer), like_kenlm=like_kenlm, advise=advise)
