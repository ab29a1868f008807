"""Give a subword tokenizer to a model that was built from its pieces by other means."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmstore.errors import OptionError, warn
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import EOS, spell
from lmstore.tokens.subwords import Subwords

# Text that the tokenizer has no piece for may have become words of the model, but only rare ones.
_LEAST_MATCHED_MASS = 0.98
# Tokenizers number their pieces by frequency, so a larger twin of the right one has a long stretch
# of ids that the model lacks. So has the right one, if the model has seen very little.
_LONGEST_GAP, _LEAST_JUDGED_PIECES = 0.25, 200


def attach(engine: Engine, subwords: Subwords, name: str) -> Engine:
    """An engine that splits text with the tokenizer, in place of one that is not yet in use."""
    if engine.rules.subwords == subwords:
        return engine
    engine.mapped.rules = with_tokenizer(engine.rules, subwords, name)
    engine = Engine(engine.mapped, engine.source)
    model = Model(engine, name, ())
    word_ids = model.vocab.ids(list(map(spell, subwords.spellings)))
    warn_of_mismatch(subwords, word_ids, model.logprobs(model.start(bos=False)), name)
    return engine


def with_tokenizer(rules: TextRules, subwords: Subwords, name: str) -> TextRules:
    """The rules of the model `name`, once it has this tokenizer."""
    if rules.subwords not in (None, subwords):
        raise OptionError(f"{name} holds a tokenizer of its own, and --tokenizer is another")
    if rules.characters:
        raise OptionError(f"{name} is a model of characters, so it cannot take --tokenizer")
    return rules._replace(tokens=subwords.name, subwords=subwords)


def warn_of_mismatch(
    subwords: Subwords, word_ids: NDArray[Any], unigrams: NDArray[Any], name: str
) -> None:
    """`word_ids` has the model's id for each piece, and `unigrams` each word's log10."""
    masses = 10 ** unigrams.astype(np.float64)
    matched = np.unique(word_ids[word_ids > EOS])
    share = masses[matched].sum() / max(masses[EOS + 1 :].sum(), 1e-300)
    present = np.flatnonzero(word_ids[subwords.library.ordinary_ids] > EOS).tolist()
    count = len(subwords.library.ordinary_ids)
    gap = max(after - before - 1 for before, after in pairwise([-1, *present, count]))
    if share < _LEAST_MATCHED_MASS:
        fault = (
            f"only {len(matched):,} of its {len(unigrams) - EOS - 1:,} words are the tokenizer's "
            f"pieces, with {share:.0%} of the probability"
        )
    elif gap > _LONGEST_GAP * count and len(present) >= _LEAST_JUDGED_PIECES:
        fault = f"it lacks {count - len(present):,} of the tokenizer's {count:,} pieces"
    else:
        return
    warn(f"{name} does not match --tokenizer: {fault}; was it trained with another?")
