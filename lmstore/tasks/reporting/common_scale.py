"""Put the scores of several models on one scale, whatever their vocabularies and tokens.

Plain perplexity rewards a large probability for <unk>, and leaving out each model's own unknown
words rewards a small vocabulary. So all models are made to predict the same words: those of all
their vocabularies together. Where one token of a model stands for several of these words, as
<unk> does, they share its probability evenly. Words that no model knows are left out for all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmstore.predict._model import Model
from lmstore.tasks.reporting.evaluation import Scored
from lmstore.text._words import Words
from lmstore.text.corpus import read_ids
from lmstore.text.sources import TextSource
from lmstore.tokens.special import BOS, EOS, SPACE_WORD, SPECIAL_WORDS, UNK, spell
from lmstore.workspace.column import Array


class CommonScale(NamedTuple):
    """Each model's log10 probabilities of the same tokens."""

    logprobs: list[Array]
    unit: str
    """What a token is: "word" or "character"."""
    left_out: float
    """The share of the text's tokens that no model knows."""


class _Tokens(NamedTuple):
    logprobs: Array
    known: Array


def common_scale(
    models: Sequence[Model], runs: Sequence[Scored], source: TextSource
) -> CommonScale | None:
    """Return the models' scores on one scale, or None if they split the text differently.

    `runs` has each model's own scores of the whole text.
    """
    spelling = [model.tokens == "char" for model in models]
    entries = {word for model in models for word in model.vocab}
    entries -= set(map(spell, SPECIAL_WORDS))
    words = {word for model in models if model.tokens != "char" for word in model.vocab} & entries
    characters = (entries - words) | {char for word in words for char in word * any(spelling)}
    scored = [
        _shared_out(model, run, characters if spells else words)
        for model, run, spells in zip(models, runs, spelling, strict=True)
    ]
    by_character = all(spelling) and len({len(tokens.known) for tokens in scored}) == 1
    if not by_character:
        scored = [
            _by_word(model, run, tokens, source) if spells else tokens
            for model, run, tokens, spells in zip(models, runs, scored, spelling, strict=True)
        ]
    if len({len(tokens.known) for tokens in scored}) > 1:
        return None
    # A character model can spell any word, so the word models say which are known.
    judges = [tokens for tokens, spells in zip(scored, spelling, strict=True) if not spells]
    counted = np.any([tokens.known for tokens in judges or scored], axis=0)
    return CommonScale(
        [tokens.logprobs[counted] for tokens in scored],
        "character" if by_character else "word",
        1 - float(counted.mean()),
    )


def _shared_out(model: Model, run: Scored, everything: set[str]) -> _Tokens:
    """The scores, with each token's probability divided among the entries that it stands for."""
    sharers = np.bincount(model.vocab.ids(list(everything)), minlength=len(model.vocab))
    # <unk> also stands for what no model knows.
    sharers[UNK] += 1
    ids, logprobs = run.ids[run.orders > 0], run.logprobs[run.orders > 0]
    return _Tokens(logprobs - np.log10(np.maximum(sharers, 1))[ids], ids != UNK)


def _by_word(model: Model, run: Scored, characters: _Tokens, source: TextSource) -> _Tokens:
    """Add up a character model's scores over each word and the space before it."""
    # The model itself may lack the space, so the text is split again with a lexicon that has it.
    lexicon = Words([SPACE_WORD])
    ids = np.concatenate(list(read_ids(source, lexicon, model._rules)))
    starts_word = (ids == lexicon.get(SPACE_WORD)) | (ids == EOS) | (np.roll(ids, 1) == BOS)
    starts = np.flatnonzero(starts_word[run.orders > 0])
    return _Tokens(
        np.add.reduceat(characters.logprobs, starts),
        np.logical_and.reduceat(characters.known, starts),
    )
