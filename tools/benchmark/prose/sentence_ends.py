"""How well a splitter finds the ends of printed sentences, once they are joined into paragraphs."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from pathlib import Path

import lmstore

SENTENCES_A_PARAGRAPH = 5
UNSPACED = ("zh", "ja", "th")

Splitter = Callable[[str], Iterable[str]]


def paragraphs(path: Path) -> list[list[str]]:
    lines = [line for line in path.read_text("utf-8").splitlines() if line.strip()]
    step = SENTENCES_A_PARAGRAPH
    return [lines[at : at + step] for at in range(0, len(lines), step)]


def joined(sentences: Sequence[str], language: str) -> str:
    return ("" if language in UNSPACED else " ").join(sentences)


def ours(texts: list[str], folder: Path) -> Splitter:
    """It is not told the language."""
    with warnings.catch_warnings(action="ignore", category=lmstore.ModelWarning):
        lmstore.train(texts, folder / "sentences.lms", prose=True)
    model = lmstore.open(folder / "sentences.lms")
    return lambda text: map("".join, model.tokenize(text))


def punkt(texts: list[str]) -> Splitter:
    from nltk.tokenize.punkt import PunktSentenceTokenizer

    return PunktSentenceTokenizer("\n\n".join(texts)).tokenize


def helped_punkt(texts: list[str]) -> Splitter:
    """It is told of the stops of Hindi and Chinese, and gets a space after the latter."""
    from nltk.tokenize.punkt import PunktLanguageVars, PunktSentenceTokenizer, PunktTrainer

    class WithOtherStops(PunktLanguageVars):
        sent_end_chars = (*".?!", *"\u0964\u3002\uff01\uff1f")

    def spaced(text: str) -> str:
        return text.translate({ord(stop): stop + " " for stop in "\u3002\uff01\uff1f"})

    trainer = PunktTrainer("\n\n".join(map(spaced, texts)), lang_vars=WithOtherStops())
    splitter = PunktSentenceTokenizer(trainer.get_params(), lang_vars=WithOtherStops())
    return lambda text: splitter.tokenize(spaced(text))


def ends(sentences: Iterable[str]) -> set[int]:
    """Where each sentence but the last ends, counted in letters and digits."""
    places = list(accumulate(sum(map(str.isalnum, sentence)) for sentence in sentences))
    return set(places) - {0, places[-1]}


def f_score(split: Splitter, gold: list[list[str]], language: str) -> float:
    """A paragraph's own end is given, so it does not count."""
    right = wrong = 0
    for sentences in gold:
        wanted, found = ends(sentences), ends(split(joined(sentences, language)))
        right, wrong = right + len(wanted & found), wrong + len(wanted ^ found)
    return 2 * right / (2 * right + wrong)
