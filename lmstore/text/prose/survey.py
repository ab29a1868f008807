"""Learn from a sample of a corpus which dots and apostrophes belong to their words.

A dot is judged by two things: how seldom its word goes without one, and whether what follows looks
like the start of a sentence in this corpus.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from enum import IntEnum

import numpy as np

from lmstore.text._words import Words
from lmstore.text.blocks import Block
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.prose import Prose
from lmstore.tokens.rules import NO_RULES
from lmstore.tokens.special import BOS, DOCUMENT, EOS, spell
from lmstore.tokens.table.characters import UNSPACED_LETTERS
from lmstore.tokens.table.sections import Section, Setting, pack_list, unpack_map
from lmstore.workspace.column import Array

SAMPLE_BYTES = 1 << 24

_MOST_ABBREVIATIONS, _MOST_STARTERS, _MOST_ELISIONS = 300, 64, 24
_SURELY_WHOLE, _LONGEST_ABBREVIATION = 6, 7
# These have the benefit of the doubt, in a corpus that has them with a dot.
_WELL_KNOWN = frozenset(
    "Prof Capt Col Gen Gov Rev Sen Rep Hon Messrs Mme Mlle Sra Dott Inc Corp Co Bros Ave Fig Vol "
    "Jan Feb Aug Sept Oct Nov Dec etc vs viz cf al approx ca incl dept bzw usw vgl evtl ggf".split()
)
_VOWEL = re.compile("[aeiouy\xe0-\xfc\u0131аеёиоуыэюяіїєάέήίόύώαεηιουω]", re.I)  # noqa: RUF001
_UNSPACED = re.compile(f"[{UNSPACED_LETTERS}]")
_SPACED = re.compile(f"[{UNSPACED_LETTERS}] (?=[{UNSPACED_LETTERS}])")
# What the runtime takes for an abbreviation by its look alone, unless it is listed as a plain word.
_LOOKS_SHORTENED = re.compile(
    r"[^\W\d][\u0300-\u036f]?|[IVX]+|(?![AEIOU])[A-Z][b-df-hj-np-tv-xz]{1,3}"
)


class Sequel(IntEnum):
    """What a token shows of the dot before it."""

    END, GOING_ON, NUMBER, STARTER, OTHER = range(5)


# The share of each Sequel after three kinds of abbreviation.
_AFTER_ABBREVIATIONS = np.log(
    [
        [0.01, 0.02, 0.01, 0.02, 0.94],  # a title, before a name
        [0.15, 0.55, 0.05, 0.15, 0.10],  # one that trails, as etc. does
        [0.02, 0.08, 0.80, 0.02, 0.08],  # one before a number
    ]
)
_AFTER_ORDINALS = np.log([0.02, 0.35, 0.03, 0.03, 0.57])
# What is assumed after a sentence until the corpus shows otherwise, in sentences.
_AFTER_SENTENCES = np.array([4, 0.2, 0.5, 9, 6.3])


def surveyed(prose: Prose, sample: Iterable[bytes]) -> Prose:
    """Return the rules with what they can learn from some blocks of paragraphs."""
    sample = list(sample)
    start = "".join(spell(text[: (1 << 18) // len(sample)]) for text in sample)
    is_spaced = 10 * len(_SPACED.findall(start)) > len(_UNSPACED.findall(start))
    settings = Setting.ALREADY_SPACED * is_spaced
    survey = _Survey(prose.as_written().having_learnt({}, Setting(settings)), sample)
    # A recogniser that has an apostrophe writes l'homme as one word.
    spellings = unpack_map(prose.sections.get(Section.SPELLINGS, b""))
    lists = {
        Section.ABBREVIATIONS: survey.abbreviations(),
        Section.PLAIN_WORDS: survey.plain_words(),
        Section.STARTERS: survey.starters,
        Section.ELISIONS: survey.elisions(),
        Section.PREFIXES: [] if spellings.get(ord("'")) else survey.prefixes(),
    }
    settings |= Setting.DOTTED_ORDINALS * survey.has_dotted_ordinals()
    packed = {
        number: pack_list(word for word in words if word.isprintable())
        for number, words in lists.items()
    }
    return prose.having_learnt(packed, Setting(settings))


class _Survey:
    """The words of a sample, each with its dot or its apostrophes, and what follows the dots."""

    def __init__(self, prose: Prose, sample: list[bytes]) -> None:
        self._words, ids = _tokens(prose, sample)
        counts = np.bincount(ids, minlength=len(self._words))
        self._counts = dict(zip(self._words, counts.tolist(), strict=True))
        self._lengths = np.array(list(map(len, self._words)))
        self._is_word = self._which(lambda word: word[-1].isalnum() or len(word) > 1)
        self._is_word[: EOS + 1] = False
        self._is_dotted = self._is_word & self._which(lambda word: word[-1] == "." != word[0])
        # A dot after a long word ends a sentence, which shows what the others would look like.
        self._is_long = self._is_word & (self._lengths - self._is_dotted >= _SURELY_WHOLE)
        is_stop = self._which({".", "?", "!", "\u0964", "<s>"}.__contains__)
        is_telling = self._is_word | is_stop | self._which({",", ";", ":", "</s>"}.__contains__)
        ids = ids[is_telling[ids]]
        self._before, self._after = ids[:-1], ids[1:]
        self._dot_rate = (counts[self._is_long & self._is_dotted].sum() + 1) / (
            counts[self._is_long].sum() + 20
        )
        other_stops = sum(self._counts.get(stop, 0) for stop in "\u0964\u06d4\u3002")
        self._dots_end_sentences = counts[self._is_dotted].sum() > other_stops
        inside = self._counts_after(self._is_word & ~self._is_dotted)
        self._inside = dict(zip(self._words, inside.tolist(), strict=True))
        self.starters = self._starters(
            self._counts_after(is_stop | (self._is_long & self._is_dotted))
        )
        self._count_sequels()

    def _which(self, test: Callable[[str], bool]) -> Array:
        return np.fromiter(map(test, self._words), bool, len(self._words))

    def _counts_after(self, chosen: Array) -> Array:
        """How often each word follows any of the chosen ones."""
        return np.bincount(self._after[chosen[self._before]], minlength=len(self._words))

    def _starters(self, at_start: Array) -> frozenset[str]:
        """The commonest first words that seldom have a capital anywhere else."""
        at_start = at_start * (self._is_word & ~self._is_dotted)
        found = []
        for word in np.argsort(-at_start, kind="stable")[: 4 * _MOST_STARTERS].tolist():
            text, starts = self._words[word], int(at_start[word])
            if text[0].isupper():
                in_small = self._counts.get(text.lower(), 0)
                # A name may start sentences too, but then its other uses give it away.
                is_usual = starts and (in_small or starts == self._counts[text] > 1)
            else:
                in_small, is_usual = 0, starts > 2 and text[0].isalpha() and not text[0].islower()
            if is_usual and starts + in_small >= 8 * self._inside[text]:
                found.append(text)
        return frozenset(found[:_MOST_STARTERS])

    def _count_sequels(self) -> None:
        kinds = np.full(len(self._words), Sequel.OTHER)
        kinds[self._which(lambda word: word in ",;:" or word[0].islower())] = Sequel.GOING_ON
        kinds[self._which(lambda word: word[0].isdigit())] = Sequel.NUMBER
        kinds[self._which(self.starters.__contains__)] = Sequel.STARTER
        kinds[EOS] = Sequel.END
        places = np.flatnonzero(self._is_dotted[self._before])
        # A number that starts a line is an item's, and says nothing of ordinals.
        is_item = (self._before[places - 1] == BOS) & (kinds[self._before[places]] == Sequel.NUMBER)
        places = places[~is_item]
        # The same three words again are no fresh evidence.
        pairs = self._before[places].astype(np.int64) << 32 | self._after[places]
        contexts = np.unique(pairs, return_inverse=True)[1] << 32 | self._before[places - 1]
        places = places[np.unique(contexts, return_index=True)[1]]
        before, after = self._before[places], self._after[places]
        sequels = np.zeros((len(self._words), len(Sequel)))
        np.add.at(sequels, (before, kinds[after]), 1)
        varieties = np.bincount(np.unique(pairs) >> 32, minlength=len(self._words))
        # The lines' starts show whether this corpus starts its sentences in lower case.
        starts = np.bincount(kinds[self._after[self._before == BOS]], minlength=len(Sequel))
        usual = sequels[self._is_long].sum(axis=0) + _AFTER_SENTENCES + 20 * starts / starts.sum()
        self._after_sentences = np.log(usual / usual.sum())
        short = np.flatnonzero(self._is_dotted & (self._lengths - 1 <= _LONGEST_ABBREVIATION))
        self._sequels = {self._words[word][:-1]: sequels[word] for word in short.tolist()}
        self._varieties = {self._words[word][:-1]: varieties[word] for word in short.tolist()}

    def _may_be_a_last_word(self, stem: str) -> bool:
        """Whether it may be a plain word that only ends sentences, as a verb does in Korean."""
        goes_on = self._sequels[stem][[Sequel.GOING_ON, Sequel.NUMBER]].any()
        if goes_on and self._after_sentences[Sequel.GOING_ON] < math.log(0.1):
            return False
        if stem.lower() == stem.upper():
            return self._dots_end_sentences and self._varieties[stem] < 20
        return stem.islower() and bool(_VOWEL.search(stem)) and self._varieties[stem] < 5

    def _odds_by_sequels(self, stem: str) -> float:
        """The log odds that a dot is its word's, from what follows it."""
        sequels = self._sequels[stem]
        # Few titles are in lower case.
        shares = [0.04, 0.64, 0.32] if stem.islower() else [0.5, 0.25, 0.25]
        as_its_own = np.logaddexp.reduce(_AFTER_ABBREVIATIONS @ sequels + np.log(shares))
        return float(as_its_own - self._after_sentences @ sequels)

    def _odds_by_dots(self, stem: str) -> float:
        """The same from how often it has one. Some ordinary words nearly always end a sentence."""
        dots = self._sequels[stem].sum()
        bare = self._counts.get(stem, 0) * dots / self._counts[stem + "."]
        ordinary = _log_chance(dots, bare, 0.25, min(0.25 / self._dot_rate, 200))
        return _log_chance(dots, bare, 3, 0.7) - ordinary

    def _odds_by_look(self, stem: str) -> float:
        is_cased = stem.lower() != stem.upper()
        has_no_vowel = is_cased and not _VOWEL.search(stem)
        is_acronym = len(stem) > 1 and stem.isupper()
        # Without capitals, what follows says little, unless sentences end with another mark.
        is_unclear = not is_cased and self._dots_end_sentences
        odds = 0.5 - 1.5 * len(stem) + 3 * has_no_vowel - 4 * is_acronym - 2 * is_unclear
        return 2 if stem in _WELL_KNOWN else odds

    def abbreviations(self) -> list[str]:
        """Those that the runtime would not know by their look, the commonest first."""
        found = [
            stem
            for stem in self._sequels
            if not (stem[0].isdigit() or "." in stem or "'" in stem)
            and not _LOOKS_SHORTENED.fullmatch(stem)
            # Most fail on this quick test.
            and (dots := self._odds_by_dots(stem)) > 0
            and self._odds_by_look(stem) + dots + self._odds_by_sequels(stem) > 0
            and (stem in _WELL_KNOWN or not self._may_be_a_last_word(stem))
        ]
        return sorted(found, key=lambda stem: -self._counts[stem + "."])[:_MOST_ABBREVIATIONS]

    def plain_words(self) -> list[str]:
        """Words such as I, which look like abbreviations and end sentences."""
        return [
            word
            for word, inside in self._inside.items()
            if inside >= 5
            and _LOOKS_SHORTENED.fullmatch(word)
            and inside > 2 * self._counts.get(word + ".", 0)
            and (self._odds_by_sequels(word) < 0 if word in self._sequels else word.isupper())
        ]

    def has_dotted_ordinals(self) -> bool:
        """Whether a dot after a small number is mostly that number's, as in German."""
        small = (self._sequels.get(str(number)) for number in range(1, 100))
        sequels = sum((each for each in small if each is not None), np.zeros(len(Sequel)))
        return bool((_AFTER_ORDINALS - self._after_sentences) @ sequels > 3)

    def elisions(self) -> list[str]:
        """Words such as 'tis and goin', whose apostrophe is no quote."""
        found = Counter(
            {
                word: count
                for word, count in self._counts.items()
                if count > 2 and (word[0] == "'") != (word[-1] == "'") and word.islower()
                if count > self._counts.get(word.strip("'"), 0) and word.strip("'").isalpha()
            }
        )
        return [word for word, _ in found.most_common(_MOST_ELISIONS)]

    def prefixes(self) -> list[str]:
        """Words such as l', which lean on any word that follows."""
        rests = defaultdict(list)
        for word in self._words:
            prefix, _, rest = word.partition("'")
            if len(rest) > 3 and prefix.islower():
                rests[prefix + "'"].append(rest)
        least = max(sum(self._counts.values()) // 4000, 5)
        return [
            prefix
            for prefix, found in rests.items()
            if len(found) >= 5
            and sum(self._counts[prefix + rest] for rest in found) >= least
            and 4 * sum(rest in self._counts for rest in found) >= len(found)
        ]


def _tokens(prose: Prose, sample: list[bytes]) -> tuple[list[str], Array]:
    words = Words()
    words.growing = True
    tokenizer, runs = Tokenizer(words, NO_RULES), [np.array([BOS, EOS], np.uint32)]
    for text in sample:
        lines = prose.table.survey(text)
        runs.append(np.frombuffer(tokenizer.encode(Block(lines, "", 0)), np.uint32))
    words.check()
    ids = np.concatenate(runs)
    return list(map(spell, words)), ids[ids != DOCUMENT]


def _log_chance(hits: float, misses: float, usual_hits: float, usual_misses: float) -> float:
    """Of one sequence of trials, if their rate has a beta distribution."""

    def log_beta(a: float, b: float) -> float:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)

    return log_beta(hits + usual_hits, misses + usual_misses) - log_beta(usual_hits, usual_misses)
