"""Scans of Chinese, read with all of PP-OCRv4's labels, under models of words and of characters."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import Bench
from measure import Row, fewer_errors

from ctc import peoples_daily
from ctc.data import Task, kept, written
from ctc.ours import Ours
from ctc.utterances import Utterances

LINES = {"dev": 150, "test": 300}
MOST_OF_GREEDY = 0.55


def run(bench: Bench) -> Iterator[Row]:
    folder = bench.ctc_folder
    dev, test = ([path] for path in emissions(folder))
    for unit, text in texts(folder).items():
        untuned = Ours(Task(bench, text.stem, text, dev, test))
        scans = untuned.task.test
        greedy = scans.error_rate(scans.greedy_texts(), characters)
        size = sum(map(len, scans.references))
        for state, ours in (("untuned", untuned), ("tuned", untuned.tuned())):
            what = f"errors in {size:,} characters, a model of {unit}, {state}, against greedy"
            rate = scans.error_rate(ours.transcripts(), characters)
            yield fewer_errors(what, rate, greedy, MOST_OF_GREEDY)


def characters(text: str) -> list[str]:
    """Spaces are not counted, so a decoder may part its words with them or not."""
    return list("".join(text.split()))


def texts(folder: Path) -> dict[str, Path]:
    """The training text, with spaces between its words, and between its characters."""
    lines = [" ".join(words) for words in peoples_daily.sentences("train")]
    spaced = {"words": lines, "characters": [" ".join(characters(line)) for line in lines]}
    return {unit: written(folder / f"chinese-{unit}.txt", text) for unit, text in spaced.items()}


def emissions(folder: Path) -> list[Path]:
    """The files of dev and test, with the labels beside them as PaddleOCR lists them."""
    from ctc import scans

    dictionary = scans.dictionary()
    written(folder / "chinese-dict.txt", dictionary)

    def made(part: str, seed: int) -> Utterances:
        return scans.scan(_fresh_lines(part, set(dictionary)), LINES[part], seed, scans.CHINESE)

    return [
        kept(folder / f"chinese.{part}.npz", partial(made, part, seed))
        for seed, part in enumerate(LINES, 1)
    ]


def _fresh_lines(part: str, labels: set[str]) -> list[str]:
    """The part's sentences that the labels can spell, less those that earlier parts also have."""
    earlier = ["train"] if part == "dev" else ["train", "dev"]
    seen = {"".join(words) for name in earlier for words in peoples_daily.sentences(name)}
    lines = map("".join, peoples_daily.sentences(part))
    return [line for line in lines if line not in seen and labels.issuperset(line)]
