"""Count the keys that a keyboard with three suggestions would save on a text."""

from dataclasses import dataclass

from lmstore.errors import OptionError
from lmstore.messages import Option
from lmstore.predict._model import Model, Predictor
from lmstore.text.blocks import in_whole_lines
from lmstore.text.sources import TextSource, in_units
from lmstore.tokens.special import SPECIAL_WORDS, spell

SUGGESTIONS = 3
_MARKS = tuple(map(spell, SPECIAL_WORDS))


@dataclass(frozen=True)
class Keystrokes:
    """How many keys a typist would press, with a keyboard that suggests three words.

    The typist takes a word as soon as it is suggested, by one key that also gives the space.
    """

    plain: int
    """The keys without suggestions: each character, and a space or a line end after each word."""
    pressed: int
    """The keys with suggestions."""
    saved: float
    """The share of `plain` that was not pressed."""
    words: int
    """How many words the text has."""
    hits: int
    """The words that were suggested before any of their letters was typed."""


def count_keystrokes(model: Model, source: TextSource) -> Keystrokes:
    """Play the typist through a text, with the model making the suggestions."""
    if model.tokens != "word":
        raise OptionError(Option("keystrokes") + " needs a model of words")
    rules, plain, pressed, words, hits = model._rules, 0, 0, 0, 0
    predictor = model.predictor()
    for blocks in source.files():
        predictor.reset()
        for block in in_whole_lines(in_units(blocks, rules)):
            for line in rules.sentences(block.text, model._lexicon).split(b"\n")[:-1]:
                sentence = [word for word in map(spell, line.split()) if word not in _MARKS[1:]]
                for word in sentence:
                    letters = _letters_typed(predictor, word)
                    plain, pressed = plain + len(word) + 1, pressed + letters + 1
                    words, hits = words + 1, hits + (letters == 0)
                    predictor.feed(word)
                if sentence:
                    predictor.end()
                else:
                    predictor.reset()
    return Keystrokes(plain, pressed, 1 - pressed / plain if plain else 0.0, words, hits)


def _letters_typed(predictor: Predictor, word: str) -> int:
    for letters in range(len(word) if word in predictor.model.vocab else 0):
        # </s> and <unk> may take two of the places, and are never shown.
        best = predictor.top(SUGGESTIONS + 2, word[:letters])
        if word in [each for each, _ in best if each not in _MARKS][:SUGGESTIONS]:
            return letters
    return len(word)
