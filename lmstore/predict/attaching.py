"""Give text rules, a tokenizer among them, to a model whose file does not record them."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmstore.errors import OptionError, warn
from lmstore.messages import Option
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import CHARACTER_MARKS, EOS, spell, unspell
from lmstore.tokens.subwords import Subwords

# Text that the rules could not have made may have become words of the model, but only rare ones.
_LEAST_MATCHED_MASS = 0.98
# Tokenizers number their pieces by frequency, so a larger twin of the right one has a long stretch
# of ids that the model lacks. So has the right one, if the model has seen very little.
_LONGEST_GAP, _LEAST_JUDGED_PIECES = 0.25, 200
# So many of the commonest words show how a model's text was written.
JUDGED_WORDS = 1000


def attach(engine: Engine, given: TextRules, name: str) -> Engine:
    """Return an engine that follows the `given` rules too, in place of one that is not in use."""
    own = engine.rules
    if (rules := joined_rules(own, given, name)) == own:
        return engine
    if not rules.subwords and engine.mapped.has_words and not engine.mapped.has_stand_ins:
        model = Model(engine, name, ())
        common = model.top(model.start(bos=False), JUDGED_WORDS)
        warn_of_unreachable(rules, ((unspell(word), score) for word, score in common), name)
    engine.mapped.follow(rules)
    engine = Engine(engine.mapped, engine.source)
    if rules.subwords and not own.subwords:
        model = Model(engine, name, ())
        word_ids = model.vocab.ids(list(map(spell, rules.subwords.spellings)))
        warn_of_mismatch(rules.subwords, word_ids, model.logprobs(model.start(bos=False)), name)
    return engine


def joined_rules(own: TextRules, given: TextRules, name: str) -> TextRules:
    """Return the rules of the model `name`, with those added that its user has `given`."""
    if own.subwords and given.subwords and own.subwords != given.subwords:
        raise OptionError(
            f"{name} holds a tokenizer of its own, and " + Option("tokenizer") + " is another"
        )
    if own.characters and given.subwords:
        raise OptionError(
            f"{name} is a model of characters, so it cannot take " + Option("tokenizer")
        )
    if own.subwords and given.characters:
        raise OptionError(
            f"{name} holds a tokenizer, so it cannot take " + Option("tokens", "char")
        )
    if own.normalize and given.normalize not in (None, own.normalize):
        raise OptionError(
            f"{name} puts text in {own.normalize}, and " + Option("normalize") + " is another form"
        )
    splitting = given if own.kind.is_word else own
    joined = own._replace(
        tokens=splitting.tokens,
        subwords=splitting.subwords,
        lowercase=own.lowercase or given.lowercase,
        normalize=own.normalize or given.normalize,
        language=own.language or given.language,
    )
    if own.prose and joined != own:
        raise OptionError(f"{name} has rules for prose, to which none can be added")
    return joined


def warn_of_unreachable(
    rules: TextRules, unigrams: Iterable[tuple[bytes, float]], name: str
) -> None:
    """Warn if no text could become some likely words. `unigrams` are words with their log10."""
    masses = {word: 10**score for word, score in unigrams if word not in CHARACTER_MARKS}
    lost = [
        word
        for word in masses
        if rules.rewrite(word) != word or (rules.characters and len(spell(word)) > 1)
    ]
    if sum(map(masses.__getitem__, lost)) > (1 - _LEAST_MATCHED_MASS) * sum(masses.values()):
        warn(
            f"{name} has common words, such as {spell(max(lost, key=masses.__getitem__))!r}, that "
            "no text becomes under the rules that were given; was its own text written that way?"
        )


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
    warn(
        f"{name} does not match " + Option("tokenizer") + f": {fault}; was it trained with another?"
    )
