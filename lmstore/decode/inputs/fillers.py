"""Tell a recogniser's words from its marks, silences and noises. See docs/decoding.md."""

import re
from collections.abc import Collection
from functools import lru_cache

from lmstore.decode.stack.lattice import split_words
from lmstore.predict._model import Model

# Null nodes and sentence marks, as HTK, Sphinx, Kaldi and SRILM write them.
_MARK = re.compile(r"!(NULL|SENT_START|SENT_END|ENTER|EXIT)|</?s>|<eps>|\*DELETE\*", re.IGNORECASE)
_SILENCE_OR_NOISE = re.compile(
    r"!SIL(ENCE)?|<(sil|noise|spoken_noise)>|-pau-|\+\+\w+\+\+", re.IGNORECASE
)
# A list may hold written text, where these would be words.
_LATTICE_FILLER = re.compile(r"\[[\w-]+\]|<(?!unk>)[\w-]+>|sil|SENT-(START|END)", re.IGNORECASE)
_PRONUNCIATION = re.compile(r"(?<=.)\(\d+\)$")
# SRILM lists -pau- in its models with -99, its stand-in for a probability of 0.
_IMPOSSIBLE = -99
_CACHED_WORDS = 1 << 16


class Fillers:
    """Removes what a recogniser writes that is no word: sentence marks, silences and noises.

    If `chosen` is given, it lists the silences and noises, in place of the usual ones.
    """

    def __init__(self, model: Model, chosen: Collection[str] | None = None) -> None:
        self._model = model
        if isinstance(chosen, str):
            chosen = split_words(chosen)
        self._chosen = None if chosen is None else frozenset(chosen)
        self.in_lattice = lru_cache(_CACHED_WORDS)(self._in_lattice)
        self._is_filler = lru_cache(_CACHED_WORDS)(self._is_filler_anywhere)

    def in_list(self, text: str) -> str:
        """A recogniser's hypothesis without its fillers."""
        return " ".join(word for word in split_words(text) if not self._is_filler(word))

    def in_translation(self, text: str) -> str:
        """Return written text, such as a translation, less only the `chosen` fillers."""
        return self.in_list(text) if self._chosen else text

    def model_knows(self, word: str) -> bool:
        word_id = self._model.vocab.id(word)
        start = self._model.start(bos=False)
        return bool(word_id) and self._model.advance(start, word_id)[0] > _IMPOSSIBLE

    def _in_lattice(self, word: str) -> str:
        """The word without its pronunciation's number; empty if it is no word."""
        if _PRONUNCIATION.search(word) and not self.model_knows(word):
            word = _PRONUNCIATION.sub("", word)
        if self._chosen is None and _LATTICE_FILLER.fullmatch(word) and not self.model_knows(word):
            return ""
        return "" if self._is_filler(word) else word

    def _is_filler_anywhere(self, word: str) -> bool:
        if _MARK.fullmatch(word):
            return True
        if self._chosen is not None:
            return word in self._chosen
        return bool(_SILENCE_OR_NOISE.fullmatch(word)) and not self.model_knows(word)
