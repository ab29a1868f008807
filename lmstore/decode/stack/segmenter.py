"""Turn text without spaces into a lattice of the words that it might hold."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.misspelling import checks_keywords
from lmstore.decode.stack._arcs import LONGEST_UNKNOWN_WORD, LONGEST_WORD, Speller, TextArcs
from lmstore.decode.stack.lattice import Candidate, Lattice
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import spell, unspell

__all__ = ["LONGEST_UNKNOWN_WORD", "LONGEST_WORD", "Segmenter", "TextLattice"]

_WHITE_SPACE = re.compile(r"[^\S ]")


class Segmenter:
    """Prepares text without spaces, such as Chinese or a hashtag, for a Decoder to split.

    `model` is an open Model or a file. Each of its words that occurs in the text is a candidate. So
    is any other short stretch, which is scored by how much its spelling is like theirs.
    """

    @checks_keywords
    def __init__(self, model: ModelSource) -> None:
        self._model = as_model(model)
        self._speller = Speller(self._model._engine)
        self._held = ""

    def __getstate__(self) -> dict[str, Any]:
        return {"_model": self._model, "_held": self._held}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Segmenter.__init__(self, state["_model"])
        self._held = state["_held"]

    def lattice(self, text: str) -> Lattice:
        """Return the lattice of a whole sentence, or of the rest of one that `piece` began.

        White space in `text` always ends a word.
        """
        text, self._held = self._held + text, ""
        return self._lattice(text, len(text))

    def piece(self, text: str) -> Lattice:
        """Take more `text` of an unfinished sentence, and return a lattice for `Stream.push`.

        The last characters are held back until the next call, since a word may run on from them.
        Give the sentence's end to `lattice`.
        """
        text = self._held + text
        length = max(len(text) - LONGEST_WORD, 0)
        self._held = text[length:]
        return self._lattice(text, length)

    def _lattice(self, text: str, length: int) -> Lattice:
        if self._speller.engine is not self._model._engine:
            # A personal model has learnt new words.
            self._speller = Speller(self._model._engine)
        spelled = _spelled(_WHITE_SPACE.sub(" ", text), self._model._rules)
        return TextLattice(text, length, TextArcs(self._speller, text, length, *spelled))


class TextLattice(Lattice):
    """A lattice that the runtime has built. Its Candidates are made only for those who ask."""

    def __init__(self, text: str, length: int, arcs: TextArcs) -> None:
        self._text, self._length, self.arcs = text, length, arcs

    @property
    def length(self) -> int:
        return self._length

    def candidates(self, position: int) -> Sequence[Candidate]:
        position = range(self._length)[position]
        if self._text[position].isspace():
            return [Candidate(None, 0, position + 1)]
        arcs = self.arcs.leaving(position)
        return [Candidate(self._text[position:end], score, end) for end, score in arcs]

    def __reduce__(self) -> tuple[Any, ...]:
        return Lattice, (list(map(self.candidates, range(self._length))),)


def _spelled(text: str, rules: TextRules) -> tuple[bytes, NDArray[np.uint32]]:
    """The text as the model spells it, and where in that each character starts."""
    if text.isascii():
        return rules.rewrite(text.encode()), np.arange(len(text) + 1, dtype=np.uint32)
    rewritten = spell(rules.rewrite(unspell(text))) if rules.rewrites else text
    is_normal = not rules.normalize or unicodedata.is_normalized(rules.normalize, text)
    is_aligned = is_normal and len(rewritten) == len(text)
    characters = list(map(unspell, rewritten) if is_aligned else _spelled_characters(text, rules))
    return b"".join(characters), np.cumsum([0, *map(len, characters)], dtype=np.uint32)


def _spelled_characters(text: str, rules: TextRules) -> Iterator[bytes]:
    """A rule may join several characters into one. The last of them then has all of its bytes."""
    start = 0
    for end in range(1, len(text) + 1):
        if end < len(text) and _joins(text[start:end], text[end], rules):
            continue
        yield from [b""] * (end - start - 1)
        yield rules.rewrite(unspell(text[start:end]))
        start = end


def _joins(cluster: str, following: str, rules: TextRules) -> bool:
    is_full = len(cluster) == LONGEST_UNKNOWN_WORD
    if not rules.normalize or following.isascii() or cluster == " " or is_full:
        return False
    apart = [unicodedata.normalize(rules.normalize, part) for part in (cluster, following)]
    return unicodedata.normalize(rules.normalize, cluster + following) != "".join(apart)
