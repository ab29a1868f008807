"""Choose the tokens and n-grams that must leave a user's file for a word to be gone."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

from lmstore.combined.personal._counts import Counts
from lmstore.combined.personal._snapshot import ngrams_holding
from lmstore.combined.personal.matching import Word, folded
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import BOS, EOS, SPECIAL_WORDS, UNK, spell, unspell

Ngram = tuple[int, ...]

_OUTER_PUNCTUATION = re.compile(r"^[\W_]+|[\W_]+$")
# Thai, Lao, Burmese, Khmer, Japanese and Chinese.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]"
)


class Forgotten(int):
    """What `forget` returns: the number of n-grams that it removed, and the words concerned."""

    words: tuple[str, ...] = ()
    """The words that went, as the file spelled them."""
    kept: tuple[str, ...] = ()
    """Other words that have a forgotten one inside them, and so keep its letters in the file."""


class Choice(NamedTuple):
    """The `tokens` and `ngrams` to drop, by id. `words` and `kept` are as in Forgotten."""

    tokens: list[int]
    ngrams: list[Ngram]
    words: list[str]
    kept: list[str]


def choose(words: list[str], rules: TextRules, counts: Counts, inside: bool) -> Choice:
    """What must go for `words` to be gone; with `inside`, the longer words that hold them too."""
    if rules.prose:
        # The rules split a password at its marks, and may respell it.
        parts = (spell(rules.sentences(unspell(word), None)).split() for word in words)
        found = (part for each in parts for part in each if any(map(str.isalnum, part)))
        words = list(dict.fromkeys([*words, *(part for part in found if part != "<unk>")]))
    if not rules.kind.is_word:
        return _choose_pieces(words, rules, counts, inside)
    wanted, choice = list(map(Word, words)), Choice([], [], [], [])
    for number, token in _tokens(counts):
        text = folded(token) or token
        if held := [word for word in wanted if word.folded in text]:
            if inside or any(word.stands_in(token) for word in held):
                choice.tokens.append(number)
                choice.words.append(token)
            else:
                choice.kept.append(token)
    return choice


def _tokens(counts: Counts) -> list[tuple[int, str]]:
    return list(enumerate(map(spell, counts.words)))[len(SPECIAL_WORDS) :]


def _choose_pieces(words: list[str], rules: TextRules, counts: Counts, inside: bool) -> Choice:
    """Characters and pieces are shared between words. Of the n-grams with a part of the word, only
    those stay that the file shows to have come from another word too."""
    speller = _Speller(rules, counts)
    spreads = [_Spread(word, speller, inside) for word in words]
    suspects = [ngrams_holding(counts, each.tokens, each.pairs) for each in spreads]
    texts = {ngram: speller.text(ngram) for found in suspects for ngram in found}
    doubtful = {
        ngram
        for spread, found in zip(spreads, suspects, strict=True)
        for ngram in found
        if inside or spread.may_have_made(texts[ngram])
    }
    innocent = texts.keys() - doubtful
    gone = doubtful - {part for ngram in innocent for part in _parts(ngram)}
    kept = {
        run
        for ngram in innocent
        for run in texts[ngram].split()
        if any(each.forms[0] in run != each.forms[0] for each in spreads)
    }
    kept.update(token for each in spreads for token in each.longer_tokens)
    return Choice(
        [ngram[0] for ngram in gone if len(ngram) == 1],
        [ngram for ngram in gone if len(ngram) > 1],
        [word for word, found in zip(words, suspects, strict=True) if not gone.isdisjoint(found)],
        sorted(set(map(folded, kept))),
    )


def _parts(ngram: Ngram) -> Iterator[Ngram]:
    return (ngram[start:end] for end in range(len(ngram) + 1) for start in range(end))


def _comparable(text: str) -> str:
    """Decomposed, since an accent may be a token of its own."""
    return folded(text, "NFKD")


class _Speller:
    """Gives the text of a file's characters or pieces."""

    def __init__(self, rules: TextRules, counts: Counts) -> None:
        self.rules, self.find = rules, counts.words.get
        self._tokens = list(map(spell, counts.words))
        # A tokenizer drops the space before a text's first word, so one is put before.
        self._lead = list(rules.kind.tokens_of(["a"]))
        self._lead_length = len(rules.kind.text_of(self._lead))
        self.token_texts = {number: self.text([number]).strip() for number, _ in _tokens(counts)}

    def text(self, ngram: Iterable[int]) -> str:
        """A sentence's ends are spaces, and an unknown piece is U+FFFD, as half a character is."""
        ids = list(ngram)
        text = self.text_of(self._tokens[number] for number in ids if number > EOS)
        return " " * (BOS in ids) + text + "\ufffd" * (UNK in ids) + " " * (EOS in ids)

    def text_of(self, tokens: Iterable[str]) -> str:
        return _comparable(self.rules.kind.text_of([*self._lead, *tokens])[self._lead_length :])


class _Spread:
    """A word as it lies over characters or pieces: the `tokens` that may be all of it, and the
    `pairs` of tokens that may lie side by side in it. `longer_tokens` are of other words."""

    def __init__(self, text: str, speller: _Speller, inside: bool) -> None:
        self._word = Word(text)
        splits = _splits(spell(speller.rules.rewrite(unspell(text))), speller.rules)
        # A tokenizer may drop accents, or put spaces round punctuation.
        decoded = ("".join(speller.text_of(way).split()) for way in splits)
        self.forms = list(dict.fromkeys([_comparable(text) or text, *filter(None, decoded)]))
        whole, texts = self.forms[0], speller.token_texts
        holding = {number: held for number, held in texts.items() if whole in held}
        self.tokens = [n for n, held in holding.items() if inside or self.may_have_made(held)]
        self.longer_tokens = [holding[number] for number in holding.keys() - self.tokens]
        parts = [number for number, held in texts.items() if _lies_in(held, whole)]
        self.pairs = {
            pair for pair in product(parts, parts) if _lies_in(speller.text(pair).strip(), whole)
        }
        for way in splits:
            ids = pairwise(speller.find(unspell(token)) for token in way)
            self.pairs.update((a, b) for a, b in ids if a is not None and b is not None)

    def may_have_made(self, text: str) -> bool:
        """Whether an n-gram's text could overlap the word, where that stands as itself."""
        if "\ufffd" in text:
            return True
        places = [at for at, char in enumerate(text) if not char.isspace()]
        letters = "".join(text.split())
        for form in self.forms:
            for start in range(1 - len(form), len(letters)):
                end = start + len(form)
                if not form.startswith(letters[max(start, 0) : end], max(-start, 0)):
                    continue
                before = text[: places[start]] if start >= 0 else ""
                after = text[places[end - 1] + 1 :] if end <= len(letters) else ""
                # With no spaces, nothing shows where a name ends. One character is no secret.
                is_unspaced = len(self._word.text) > 1 and _UNSPACED.search(form)
                if is_unspaced or self._word.stands_between(before, after):
                    return True
        return False


def _lies_in(text: str, word: str) -> bool:
    """A piece at either end of the word may have taken in the punctuation beside it."""
    return bool(text) and (_OUTER_PUNCTUATION.sub("", text) or text) in word


def _splits(word: str, rules: TextRules) -> list[list[str]]:
    """The word's tokens after a space and at the start of a line. These cover the pieces that
    are parts of a character, and so have no text of their own."""
    ways = [list(rules.kind.tokens_of([word]))]
    if subwords := rules.subwords:
        [pieces] = subwords.library.encode([unspell(word)])
        ways.append([spell(subwords.spellings[piece]) for piece in pieces])
    return ways
