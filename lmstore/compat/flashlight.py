"""Use an lmstore model in flashlight-text's decoders. Needs the extra `flashlight`."""

from typing import Any

from flashlight.lib.text.decoder import LM, LMState

from lmstore.predict._state import State
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.tokens.special import EOS

# A decoder holds only the C++ half of its model, and gives no sign when it lets go of that.
_IN_USE: set["LanguageModel"] = set()


class _Node(LMState):  # type: ignore[misc]
    """A model state, with the steps already taken from it.

    The decoder merges hypotheses that hold the same node, so each step must always give the same
    one.
    """

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.steps: dict[int, tuple[_Node, float]] = {}


class LanguageModel(LM):  # type: ignore[misc]
    """A language model for flashlight's decoders, in place of its KenLM class.

    `model`, which may also be passed as `path`, is a file or an open Model. `usr_token_dict` is the
    flashlight Dictionary whose indices the decoder uses. Give each decoder its own LanguageModel.
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        usr_token_dict: Any = None,
        *,
        path: ModelSource | None = None,
    ) -> None:
        source = path if model is None else model
        if source is None or usr_token_dict is None or None not in (model, path):
            raise TypeError("LanguageModel takes one path or model, and a usr_token_dict")
        super().__init__()
        self._model = as_model(source)
        tokens = map(usr_token_dict.get_entry, range(usr_token_dict.index_size()))
        self._ids = list(map(self._model.vocab.id, tokens))
        _IN_USE.add(self)

    def release(self) -> None:
        """Let this object be freed like any other. Call it once its decoder is no longer used."""
        _IN_USE.discard(self)

    def start(self, start_with_nothing: bool) -> _Node:
        """Return an utterance's first state: after <s>, or no context if `start_with_nothing`."""
        # The decoder keeps no Python object alive, so the root holds this utterance's nodes.
        self._root = _Node(self._model.start(bos=not start_with_nothing))
        return self._root

    def score(self, state: _Node, usr_token_idx: int) -> tuple[_Node, float]:
        """Return the next state and the log10 score of the token `usr_token_idx` after `state`."""
        return state.steps.get(usr_token_idx) or self._step(
            state, usr_token_idx, self._ids[usr_token_idx]
        )

    def finish(self, state: _Node) -> tuple[_Node, float]:
        """Return the last state and the log10 score of </s> after `state`."""
        return state.steps.get(-1) or self._step(state, -1, EOS)

    def _step(self, node: _Node, token: int, word_id: int) -> tuple[_Node, float]:
        logprob, state = self._model.advance(node.state, word_id)
        node.steps[token] = step = _Node(state), logprob
        return step
