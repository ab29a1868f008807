"""Score a decoder's running text with a model that was trained on lines."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmstore.predict._state import State
from lmstore.tasks.token_ids import TokenIds
from lmstore.tokens.libraries import Library
from lmstore.tokens.special import BYTE_LEVEL_SPACE, UNK

_PART_OF_A_CHARACTER = "\N{REPLACEMENT CHARACTER}"
# Whisper's file does not call its timestamps special, but spells them as it does those that are.
_CONTROL = re.compile(r"<\|.+\|>")


class PieceRoles:
    """What each of a tokenizer's ids is to running text.

    `marks` start or end a text, and `controls` stand for no text. `is_word` is true of all but
    those, added pieces, punctuation and spaces. `unspaced` has, for each id that is a space and
    more, the ids that the rest is cut into at the start of a line.
    """

    def __init__(self, library: Library, end_id: int | None) -> None:
        self.marks = {*library.marks.starts, *library.marks.ends, end_id}
        texts = {number: library.decode([number]) for number in library.ordinary_ids}
        self.controls = library.special_ids | {
            number for number, piece in enumerate(library.pieces) if _CONTROL.fullmatch(piece)
        }
        self.is_word = np.zeros(len(library.pieces), bool)
        for number in texts.keys() - self.marks - self.controls:
            self.is_word[number] = any(map(_is_of_a_word, texts[number]))
        self.unspaced = _unspaced_forms(library, texts)


def _is_of_a_word(character: str) -> bool:
    return character == _PART_OF_A_CHARACTER or unicodedata.category(character)[0] in "LMN"


def _unspaced_forms(library: Library, texts: dict[int, str]) -> dict[int, Sequence[int]]:
    ids = {piece: number for number, piece in enumerate(library.pieces)}
    forms: dict[int, Sequence[int]] = {}
    for number, text in texts.items():
        piece = library.pieces[number]
        if piece.startswith(BYTE_LEVEL_SPACE) and text.startswith(" ") and text.strip():
            if piece[1:] in ids:
                forms[number] = [ids[piece[1:]]]
            elif _PART_OF_A_CHARACTER not in text:
                [forms[number]] = library.encode([text[1:].encode()])
    # A tokenizer may put the space back itself.
    return {number: form for number, form in forms.items() if list(form) != [number]}


class Position(NamedTuple):
    """The model's state, and whether it is at the start of a text."""

    state: State
    is_first: bool


class RunningText:
    """A model's view of text in which a line may end, unmarked, before any piece.

    Whisper writes sentence after sentence, each with a space before it. The model has seen </s> and
    <s> there, and then a word with no space, which a byte-level tokenizer cuts into other pieces.
    """

    def __init__(self, ids: TokenIds, roles: PieceRoles) -> None:
        self._ids, self._model, self._roles = ids, ids.model, roles
        self._score_openings()

    def start(self) -> Position:
        return Position(self._model.start(), True)

    def advance(self, position: Position, token: int) -> Position:
        """Move past `token`, on the same line or on a new one, whichever is likelier."""
        state, is_first = position
        ending, fresh = (0.0, state) if is_first else self._model.end(state)
        if token in self._roles.marks:
            return Position(fresh, True)
        if token in self._roles.controls:
            return position
        readings = [self._read(state, [token]), self._read(fresh, [token], ending)]
        if token in self._roles.unspaced:
            readings.append(self._read(fresh, self._roles.unspaced[token], ending))
        return Position(max(readings, key=lambda reading: reading[0])[1], False)

    def logprobs(self, position: Position) -> NDArray[np.float32]:
        """Return each id's log10 probability, on the same line or at the start of a new one.

        They are all 0 at the start of a text, since a recording may begin anywhere in a sentence.
        """
        state, is_first = position
        if is_first:
            return np.zeros(len(self._ids), np.float32)
        if self._revision != self._model._revision:
            self._score_openings()
        ending = np.float32(10 ** self._model.end(state)[0])
        either = self._probabilities(state) + ending * self._openings
        return np.log10(np.maximum(either, np.finfo(np.float32).tiny))

    def _read(
        self, state: State, tokens: Sequence[int], logprob: float = 0.0
    ) -> tuple[float, State]:
        for token in tokens:
            step, state = self._ids.advance(state, token)
            logprob += step
        return logprob, state

    def _probabilities(self, state: State) -> NDArray[np.float32]:
        # A mere share of <unk> would all but forbid the many ids that a small text lacks.
        unknown = np.float32(self._model.advance(state, UNK)[0])
        return np.exp(np.maximum(self._ids.logprobs(state), unknown) * np.float32(math.log(10)))

    def _score_openings(self) -> None:
        """Find each id's probability at the start of a line, with its space or without."""
        self._revision, start = self._model._revision, self._model.start()
        self._openings = self._probabilities(start)
        for number, form in self._roles.unspaced.items():
            self._openings[number] += 10 ** self._read(start, form)[0]
