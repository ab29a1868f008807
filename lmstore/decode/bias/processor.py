"""`Bias`: favour a list of words in Whisper, or any decoder that writes a token at a time."""

import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from lmstore.decode.bias._automaton import START, Automaton
from lmstore.decode.bias.pieces import pieces_of
from lmstore.decode.hotwords import Phrases, listed
from lmstore.decode.misspelling import checks_keywords
from lmstore.decode.scores import as_array, check_a_row_for_each, is_tensor
from lmstore.errors import InputError, checked_number
from lmstore.limits import MAX_WEIGHT
from lmstore.messages import Option
from lmstore.tokens.special import unspell

_FILE_SUFFIXES = (".txt", ".csv", ".tsv", ".json")


class Bias:
    """Favours names and jargon in a recogniser's choice of its next token, as a logits processor.

    Pass it to transformers' `generate`, in `logits_processor`. For a loop of your own, such as a
    transducer's, use `start`, `adjust` and `advance`. It remembers nothing between calls, so
    threads and recordings may share it. See docs/whisper.md.

    Args:
        tokenizer: The recogniser's tokenizer, from transformers, tokenizers, SentencePiece or
            tiktoken; its file; or its pieces, as a list or as a mapping to their ids.
        hotwords: Words and phrases as they should be written, a mapping from them to weights, or a
            file such as `lmstore terms` writes. The usual weight is 1.
        strength: What every bonus is multiplied by. The default suits a list of any length.
    """

    @checks_keywords
    def __init__(self, tokenizer: Any, hotwords: Phrases, strength: float = 1.0) -> None:
        self._strength = checked_number(Option("strength"), strength, 0, MAX_WEIGHT)
        is_file = isinstance(hotwords, str) and hotwords.lower().endswith(_FILE_SUFFIXES)
        self._hotwords = listed(Path(str(hotwords)) if is_file else hotwords)
        self._hotwords.check()
        self._pieces = pieces_of(tokenizer)
        # Recognisers write composed letters, whatever form the list was saved in.
        texts = [unspell(unicodedata.normalize("NFC", phrase)) for phrase in self._hotwords]
        self._automaton = Automaton(self._pieces, texts, self._hotwords.weights, self._strength)
        self._hotwords.report_unspelt(self._automaton.unspelt, "a character that no piece spells")

    def __reduce__(self) -> tuple[Any, ...]:
        phrases, weights = self._hotwords.phrases, self._hotwords.weights
        hotwords = dict(zip(phrases, weights, strict=True)) if weights else phrases
        return Bias, (self._pieces, hotwords, self._strength)

    @property
    def strength(self) -> float:
        """What every bonus is multiplied by."""
        return self._strength

    def __call__(self, input_ids: Any, scores: Any) -> Any:
        """Return a copy of `scores`, beams by ids, an array or a tensor, with the bonuses added.

        `input_ids` has each beam's ids so far. Only those after the last special token count, so a
        prompt and padding have no effect.
        """
        beams = input_ids.tolist() if hasattr(input_ids, "tolist") else list(input_ids)
        check_a_row_for_each(scores, len(beams))
        try:
            states = list(map(self._automaton.state_after, beams))
        except (TypeError, OverflowError):
            raise InputError("expected a list of ids for each beam") from None
        return self._adjusted(states, scores)

    def start(self) -> bytes:
        """Return the state at the start of a text. Equal states have the same future."""
        return START

    def adjust(self, state: bytes, scores: Any) -> Any:
        """Return a copy of `scores`, logits or log probabilities, with the bonuses added."""
        if np.ndim(scores) != 1:
            raise InputError(f"expected one row of scores, not {tuple(np.shape(scores))}")
        return self._adjusted([state], scores)

    def advance(self, state: bytes, token: int) -> tuple[float, bytes]:
        """Return the bonus for `token` after `state`, as a natural logarithm, and the next state.

        The bonus is for a beam search that prunes its tokens first, and so does not call `adjust`.
        """
        return self._automaton.advance(state, token)

    def finish(self, state: bytes) -> float:
        """Return what a beam search adds to a text that ends in `state`, perhaps mid-phrase."""
        return self._automaton.finish(state)

    def _adjusted(self, states: list[bytes], scores: Any) -> Any:
        given = as_array(scores)
        adjusted = np.array(given, np.float32, order="C")
        for state, row in zip(states, np.atleast_2d(adjusted), strict=True):
            self._automaton.adjust(state, row)
        if is_tensor(scores):
            return scores.new_tensor(adjusted)
        if given.dtype == np.float64:
            return np.where(adjusted == given.astype(np.float32), given, adjusted)
        return adjusted.astype(given.dtype, copy=False) if given.dtype.kind == "f" else adjusted
