"""pyctcdecode over an lmstore model. Needs the extra `pyctcdecode`, and no KenLM."""

from bisect import bisect_left
from collections.abc import Collection
from typing import Any

from pyctcdecode import Alphabet, BeamSearchDecoderCTC, constants
from pyctcdecode import LanguageModel as KenLanguageModel
from pyctcdecode.alphabet import verify_alphabet_coverage

from lmstore.compat import kenlm
from lmstore.output import StrPath
from lmstore.predict._state import State


class _Prefixes:
    """The one question that pyctcdecode asks of its trie of letters, which is slow and large."""

    def __init__(self, words: Collection[str]) -> None:
        self._words = sorted(words)

    def has_node(self, prefix: str) -> bool:
        place = bisect_left(self._words, prefix)
        return place < len(self._words) and self._words[place].startswith(prefix)


class LanguageModel(KenLanguageModel):  # type: ignore[misc]
    """Takes a path; `unigrams` default to the model's vocabulary."""

    def __init__(
        self, path: StrPath, unigrams: Collection[str] | None = None, **weights: Any
    ) -> None:
        wrapped = kenlm.Model(path)
        self._model, self._vocab = wrapped.model, wrapped.model.vocab
        super().__init__(wrapped, list(self._vocab) if unigrams is None else unigrams, **weights)
        self._char_trie = _Prefixes(self._unigram_set)

    def get_start_state(self) -> State:
        return self._model.start(self.score_boundary)

    def score(
        self, prev_state: State, word: str, is_last_word: bool = False
    ) -> tuple[float, State]:
        word_id = self._vocab.id(word)
        logprob, state = self._model.advance(prev_state, word_id)
        if not word_id or (self._unigram_set and word not in self._unigram_set):
            logprob += self.unk_score_offset
        if is_last_word and self.score_boundary:
            logprob += self._model.end(state)[0]
        return self.alpha * logprob * constants.LOG_BASE_CHANGE_FACTOR + self.beta, state


def build_ctcdecoder(
    labels: list[str],
    kenlm_model_path: StrPath | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = constants.DEFAULT_ALPHA,
    beta: float = constants.DEFAULT_BETA,
    unk_score_offset: float = constants.DEFAULT_UNK_LOGP_OFFSET,
    lm_score_boundary: bool = constants.DEFAULT_SCORE_LM_BOUNDARY,
) -> Any:
    """pyctcdecode's function of this name, with its arguments, for any model that lmstore reads."""
    alphabet = Alphabet.build_alphabet(labels)
    if unigrams is not None:
        verify_alphabet_coverage(alphabet, unigrams)
    if kenlm_model_path is None:
        return BeamSearchDecoderCTC(alphabet)
    weights = {"alpha": alpha, "beta": beta, "unk_score_offset": unk_score_offset}
    model = LanguageModel(kenlm_model_path, unigrams, **weights, score_boundary=lm_score_boundary)
    return BeamSearchDecoderCTC(alphabet, model)
