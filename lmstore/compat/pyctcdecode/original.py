"""Run pyctcdecode's own search with an lmstore model in place of KenLM.

The results are pyctcdecode's, and so is the speed; lmstore.compat.pyctcdecode has the same
interface and a compiled search. This module needs the extra `pyctcdecode`.
"""

import json
from bisect import bisect_left
from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

from pyctcdecode import Alphabet, constants
from pyctcdecode import BeamSearchDecoderCTC as KenDecoder
from pyctcdecode import LanguageModel as KenLanguageModel
from pyctcdecode.alphabet import verify_alphabet_coverage
from pyctcdecode.language_model import _prepare_unigram_set

from lmstore.compat.pyctcdecode import folders
from lmstore.compat.pyctcdecode.model_files import open_kenlm_file
from lmstore.decode.misspelling import checks_keywords
from lmstore.errors import OptionError
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.predict._state import State
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import spell, unspell


class _Unigrams:
    """The known words, compared by the model's rules for case and Unicode.

    It also stands in for pyctcdecode's trie of letters, which is slow and large.
    """

    def __init__(self, words: Collection[str], rules: TextRules) -> None:
        self._rules = rules
        self._words = set(map(self._rewritten, words))
        self._sorted = sorted(self._words)

    def __contains__(self, word: str) -> bool:
        return self._rewritten(word) in self._words

    def has_node(self, prefix: str) -> bool:
        """Whether any word starts so."""
        if self._starts_a_word(self._rewritten(prefix)):
            return True
        # A capital sigma has another lower case where the word goes on.
        return prefix.endswith("Σ") and self._starts_a_word(self._rewritten(prefix + "a")[:-1])

    def _starts_a_word(self, prefix: str) -> bool:
        place = bisect_left(self._sorted, prefix)
        return place < len(self._sorted) and self._sorted[place].startswith(prefix)

    def _rewritten(self, word: str) -> str:
        return spell(self._rules.rewrite(unspell(word))) if self._rules.rewrites else word


class LanguageModel(KenLanguageModel):  # type: ignore[misc]
    """pyctcdecode's LanguageModel, with lmstore doing the scoring.

    Args:
        path: An open Model of words, or a file in any format that lmstore reads.
        unigrams: The known words. The default is the model's own.
        alpha: The weight of the language model.
        beta: A bonus for each word.
        unk_score_offset: The lower it is, the more an unknown word costs.
        score_boundary: Whether a text is scored as a sentence, with <s> and </s>.
    """

    @checks_keywords
    def __init__(
        self,
        path: Model | StrPath,
        unigrams: Collection[str] | None = None,
        *,
        alpha: float = constants.DEFAULT_ALPHA,
        beta: float = constants.DEFAULT_BETA,
        unk_score_offset: float = constants.DEFAULT_UNK_LOGP_OFFSET,
        score_boundary: bool = constants.DEFAULT_SCORE_LM_BOUNDARY,
    ) -> None:
        self._model = path if isinstance(path, Model) else open_kenlm_file(path)
        if self._model.tokens == "subword":
            raise OptionError(
                "pyctcdecode scores whole words, and this model has subword pieces; "
                "lmstore.compat.pyctcdecode has the same interface, and takes it"
            )
        self._vocab = self._model.vocab
        words = list(self._vocab) if unigrams is None and self._vocab.has_words else unigrams
        if words is None:
            super().__init__(self._vocab)
        else:
            # Given words, the base class would build its own slow trie, so it is not called.
            self._unigram_set = _prepare_unigram_set(words, self._vocab) - {"<unk>"}
            self._char_trie = _Unigrams(self._unigram_set, self._model._rules)
        self.alpha, self.beta = alpha, beta
        self.unk_score_offset, self.score_boundary = unk_score_offset, score_boundary

    @property
    def order(self) -> int:
        """The length of the model's longest n-grams."""
        return self._model.order

    def get_start_state(self) -> State:
        """Return the state in which a text starts."""
        return self._model.start(self.score_boundary)

    def score(
        self, prev_state: State, word: str, is_last_word: bool = False
    ) -> tuple[float, State]:
        """Return the weighted score of `word` after `prev_state`, and the next state.

        The score is a natural logarithm. With `is_last_word` and `score_boundary`, it includes
        </s>.
        """
        word_id = self._vocab.id(word)
        logprob, state = self._model.advance(prev_state, word_id)
        if not word_id or (self._unigram_set and word not in self._char_trie):
            logprob += self.unk_score_offset
        if is_last_word and self.score_boundary:
            logprob += self._model.end(state)[0]
        return self.alpha * logprob * constants.LOG_BASE_CHANGE_FACTOR + self.beta, state

    def save_to_dir(self, filepath: StrPath, unigram_encoding: str | None = None) -> None:
        """Write the weights, the word list and a copy of the model to the folder `filepath`.

        These are pyctcdecode's three files. `unigram_encoding` is for the word list, and is UTF-8
        by default.
        """
        folder, model, weights = Path(filepath), Path(self._model), self.serializable_attrs
        folders.write_language_model(folder, model, weights, self._unigram_set, unigram_encoding)

    @classmethod
    def load_from_dir(cls, filepath: StrPath, unigram_encoding: str | None = None) -> Self:
        """Load the model, the weights and the word list that are saved in the folder `filepath`.

        `unigram_encoding` is that of the word list, if it is not UTF-8.
        """
        files = {key: Path(name) for key, name in cls.parse_directory_contents(filepath).items()}
        unigrams = files["unigrams"].read_text(unigram_encoding or "utf-8", "surrogateescape")
        weights = json.loads(files["json_attrs"].read_text())
        return cls(files["kenlm"], [word for word in unigrams.split("\n") if word], **weights)


class BeamSearchDecoderCTC(KenDecoder):  # type: ignore[misc]
    """pyctcdecode's decoder, which loads a saved folder with lmstore in place of KenLM."""

    def save_to_dir(self, filepath: StrPath) -> None:
        """Save the decoder in the folder `filepath` as pyctcdecode would, but lose no file."""
        folder = Path(filepath)
        if self._language_model is not None:
            folders.make_folder(folder / folders.LANGUAGE_MODEL)
            self._language_model.save_to_dir(folder / folders.LANGUAGE_MODEL)
        folders.write_text(folder / folders.ALPHABET, self._alphabet.dumps())

    @classmethod
    def load_from_dir(cls, filepath: StrPath, unigram_encoding: str | None = None) -> Self:
        """Load a decoder from the folder `filepath`, which this class or pyctcdecode has saved.

        `unigram_encoding` is that of the folder's word list, if it is not UTF-8.
        """
        files = cls.parse_directory_contents(filepath)
        alphabet = Alphabet.loads(Path(files["alphabet"]).read_text())
        if files["language_model"] is None:
            return cls(alphabet)
        return cls(alphabet, LanguageModel.load_from_dir(files["language_model"], unigram_encoding))


@checks_keywords
def build_ctcdecoder(
    labels: list[str],
    kenlm_model_path: Model | StrPath | None = None,
    unigrams: Collection[str] | None = None,
    alpha: float = constants.DEFAULT_ALPHA,
    beta: float = constants.DEFAULT_BETA,
    unk_score_offset: float = constants.DEFAULT_UNK_LOGP_OFFSET,
    lm_score_boundary: bool = constants.DEFAULT_SCORE_LM_BOUNDARY,
) -> Any:
    """Build a pyctcdecode decoder that scores with lmstore. The arguments are pyctcdecode's.

    Args:
        labels: The text of each column of the logits.
        kenlm_model_path: An open Model, or a file in any format that lmstore reads. With None, no
            language model is used.
        unigrams: The known words. The default is the model's own.
        alpha: The weight of the language model.
        beta: A bonus for each word.
        unk_score_offset: The lower it is, the more an unknown word costs.
        lm_score_boundary: Whether a text is scored as a sentence, which starts after <s>.
    """
    alphabet = Alphabet.build_alphabet(labels)
    if unigrams is not None:
        verify_alphabet_coverage(alphabet, unigrams)
    if kenlm_model_path is None:
        return BeamSearchDecoderCTC(alphabet)
    weights = {"alpha": alpha, "beta": beta, "unk_score_offset": unk_score_offset}
    model = LanguageModel(kenlm_model_path, unigrams, **weights, score_boundary=lm_score_boundary)
    return BeamSearchDecoderCTC(alphabet, model)
