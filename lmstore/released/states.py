"""Restore the states that release 1.0.0 saved for a KenLM trie.

That release converted the trie at every open, so its states are places in the converted model.
The same conversion tells which words lead to such a state.
"""

from collections.abc import Callable
from functools import cached_property

from lmstore.errors import QueryError
from lmstore.predict._model import Model
from lmstore.predict._state import State

# In the bytes of a saved state.
_FINGERPRINT, _CONTEXTS = slice(4, 12), slice(20, -4)
_CONTEXT_BYTES = 12


class EarlierHistories:
    """Finds words that lead to a state which release 1.0.0 saved.

    Call it with the saved state; it gives None if that is another model's.
    """

    def __init__(self, convert: Callable[[], Model]) -> None:
        self._convert = convert

    @cached_property
    def _model(self) -> Model:
        return self._convert()

    def __call__(self, state: State) -> list[str] | None:
        saved = state.to_bytes()
        # A converted model's fingerprint has 32 bits, and a file's has 64.
        if int.from_bytes(saved[_FINGERPRINT], "little") >> 32:
            return None
        try:
            self._model.restore(saved)
        except QueryError:
            return None
        history = self._leading_to(saved[_CONTEXTS], [])
        return None if history is None else list(map(self._model.vocab.word, history))

    def _leading_to(self, contexts: bytes, history: list[int]) -> list[int] | None:
        """Put words before a history whose contexts are the first of those wanted."""
        if self._contexts_after(history) == contexts:
            return history
        size = _CONTEXT_BYTES * (len(history) + 1)
        for word in range(len(self._model.vocab)) if size <= len(contexts) else ():
            longer = [word, *history]
            is_closer = self._contexts_after(longer)[:size] == contexts[:size]
            if is_closer and (found := self._leading_to(contexts, longer)):
                return found
        return None

    def _contexts_after(self, history: list[int]) -> bytes:
        state = self._model.start(bos=False)
        for word in history:
            state = self._model.advance(state, word)[1]
        return state.to_bytes()[_CONTEXTS]
