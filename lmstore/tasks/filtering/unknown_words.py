"""What an unknown word costs a document that is being filtered, and when there are too many."""

import math
from dataclasses import dataclass

import numpy as np

from lmstore.errors import warn
from lmstore.messages import Option
from lmstore.predict._model import Model
from lmstore.tokens.special import EOS, UNK
from lmstore.workspace.column import Array

# As log10: an unknown word is at most this likely, and half as likely as the rarest known word.
# A higher ceiling lets some records gain by a misspelling, and a lower one drowns out word order.
_CEILING, _MARGIN = -7.0, math.log10(2)
# Files write a probability of 0 as -99 or the like, which says nothing of how rare a word is.
_LEAST_REAL_LOGPROB = -30.0


@dataclass(frozen=True)
class UnknownCost:
    """Scores an unknown word as one very rare word, whatever the model gives to <unk>.

    Once a vocabulary is cut, <unk> stands for all the words that went. It is then among the
    likeliest tokens, above all after another <unk>, and gibberish would beat good text.
    """

    logprob: float
    """An unknown word's score with no context. No context raises it."""
    model_logprob: float
    """The model's own score for <unk> with no context."""

    @classmethod
    def of(cls, model: Model) -> "UnknownCost":
        """Work out the cost from the model's unigrams."""
        unigrams = model.logprobs(model.start(bos=False))
        words = unigrams[EOS + 1 :]
        rarest = float(words[words > _LEAST_REAL_LOGPROB].min(initial=0))
        return cls(min(_CEILING, rarest - _MARGIN), float(unigrams[UNK]))

    def charged(self, logprobs: Array) -> Array:
        """Return what unknown words score, given the model's `logprobs` for <unk> in their places.

        A context that makes <unk> less likely still does so.
        """
        with np.errstate(invalid="ignore"):
            return self.logprob + np.fmin(logprobs - self.model_logprob, 0)


@dataclass
class UnknownShare:
    """A tally of the tokens that the model lacks. Sentences' ends are not counted."""

    tokens: int = 0
    unknown: int = 0
    has_warned: bool = False

    @property
    def share(self) -> float:
        """The unknown tokens' share of all tokens."""
        return self.unknown / max(self.tokens, 1)

    def warn_if_most(self, model: Model) -> None:
        """Warn, once, if most tokens are unknown: perplexities then rank next to nothing."""
        if self.has_warned or self.share <= 0.5:
            return
        self.has_warned = True
        warn(
            f"{self.share:.0%} of the tokens are unknown to {model.path}, so the perplexities "
            "tell little; if the text is in the model's language, split and case it as the "
            "model's own text was (see "
            + Option("tokenizer")
            + " and "
            + Option("lowercase")
            + "), or for text with no spaces, train a model with "
            + Option("tokens", "char")
        )
