"""The emissions, references and models that CTC decoders are compared on."""

import gzip
import hashlib
import re
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, tool
from mix import DICTIONARIES, kernel_sentences
from setup_peer import require_debian

import lmstore
from ctc.utterances import Utterances

ORDER = 4
LINES = {"dev": 150, "test": 400}
UNKNOWN_SHARE = 0.2
# In a line of foreign text. This makes about a quarter of its words unknown.
LEAST_UNKNOWN = 3
# GCIDE marks the definitions that come from Webster's of 1913, which is in the public domain.
SCIENCE_DEFINITION = re.compile(
    r"\n +(?:\d\. )?\((?:Anat|Bot|Chem|Min|Paleon|Zo[^)]*)\.\)\s+"
    r"([A-Z][A-Za-z,;'\s-]+)\.\s+\[1913 Webster\]"
)


class Task:
    """Dev and test utterances, each from one file or several, and a 4-gram of a text."""

    def __init__(
        self,
        bench: Bench,
        name: str,
        text: Path,
        dev: Sequence[Path],
        test: Sequence[Path],
        **training: Any,
    ) -> None:
        self.bench, self.name, self.text, self.test_paths = bench, name, text, test
        self.test_sets = list(map(Utterances.load, test))
        self.dev = Utterances.joined(list(map(Utterances.load, dev)))
        self.test = Utterances.joined(self.test_sets)
        self.labels = self.dev.labels
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in (text, *dev, *test)))
        digest.update(repr(training).encode() if training else b"")
        # What is kept about the peers holds only for these very files.
        self.stem = bench.ctc_folder / f"{name}-{digest.hexdigest()[:12]}"
        self.model = self.stem.with_suffix(".lms")
        lmstore.train(text, self.model, ORDER, **training)
        self.vocabulary = [word for word in lmstore.open(self.model).vocab if word[0] != "<"]

    @cached_property
    def kenlm(self) -> Path:
        """The same model, for the peers."""
        path, arpa = self.stem.with_suffix(".probing"), self.stem.with_suffix(".arpa")
        if not path.exists():
            self.bench.lmstore("convert", self.model, arpa)
            self.bench.build_binary(arpa, "probing", path)
            arpa.unlink()
        return path

    def unknown_words(self, utterances: Utterances) -> list[str]:
        known = set(self.vocabulary)
        return [word for word in utterances.words if word not in known]

    def described(self, utterances: Utterances) -> str:
        count = len(utterances.words)
        return f"{count:,} words, {len(self.unknown_words(utterances)) / count:.1%} unknown"


def tasks(bench: Bench) -> tuple[Task, Task]:
    """The main task, and one in which about a fifth of the words are unknown to the model."""
    folder = bench.ctc_folder
    if bench.emissions and bench.brown:
        lines = normalised_file(bench.brown / "train.txt")
        given = [[bench.emissions / f"{part}.npz"] for part in LINES]
        main = Task(bench, "brown", written(folder / "brown.txt", lines), *given)
        reduced = written(folder / "brown-reduced.txt", with_fewer_words(lines, main.dev))
        return main, Task(bench, "brown-reduced", reduced, *given)
    text = speeches_text(bench)
    speeches = ([path] for path in scanned(folder, "speeches", partial(speech_lines, bench)))
    science = ([path] for path in scanned(folder, "science", science_lines))
    return Task(bench, "speeches", text, *speeches), Task(bench, "science", text, *science)


def speeches_text(bench: Bench) -> Path:
    return written(bench.ctc_folder / "speeches.txt", normalised_file(bench.speeches / "train.txt"))


def foreign_scans(task: Task) -> Utterances:
    """Test utterances of technical text, which is foreign to the task's model."""
    lines_of = partial(kernel_lines, set(task.vocabulary))
    return Utterances.load(scanned(task.bench.ctc_folder, f"kernel-{task.name}", lines_of)[1])


def scanned(folder: Path, name: str, lines_of: Callable[[str], list[str]]) -> list[Path]:
    """The files of dev and test emissions of English lines."""

    def made(part: str, seed: int) -> Utterances:
        from ctc import scans

        return scans.scan(lines_of(part), LINES[part], seed, scans.ENGLISH)

    return [
        kept(folder / f"{name}.{part}.npz", partial(made, part, seed))
        for seed, part in enumerate(LINES, 1)
    ]


def kept(path: Path, make: Callable[[], Utterances]) -> Path:
    """Emissions are slow to make, so they are kept from run to run."""
    if not path.exists():
        print(f"making {path.name}", file=sys.stderr)
        make().save(path)
    return path


def speech_lines(bench: Bench, part: str) -> list[str]:
    """The part's sentences, less the stock phrases that earlier parts also have."""
    earlier = ["train"] if part == "dev" else ["train", "dev"]
    seen = {line for name in earlier for line in normalised_file(bench.speeches / f"{name}.txt")}
    return [line for line in normalised_file(bench.speeches / f"{part}.txt") if line not in seen]


def science_lines(part: str) -> list[str]:
    """Webster's scientific definitions. The start of the alphabet is dev, and the rest is test."""
    require_debian(["dict-gcide"])
    text = gzip.decompress(DICTIONARIES[0].read_bytes()).decode("utf-8", "replace")
    lines = list(dict.fromkeys(map(normalised, SCIENCE_DEFINITION.findall(text))))
    cut = len(lines) // 3
    return lines[:cut] if part == "dev" else lines[cut:]


def kernel_lines(known: set[str], part: str) -> list[str]:
    """The sentences of Linux's documentation that have several unknown words. A third is dev."""
    sentences = dict.fromkeys(map(normalised, kernel_sentences(tool("speeches"))))
    lines = [s for s in sentences if sum(word not in known for word in s.split()) >= LEAST_UNKNOWN]
    cut = len(lines) // 3
    return lines[:cut] if part == "dev" else lines[cut:]


def with_fewer_words(lines: list[str], dev: Utterances) -> list[str]:
    """Replace the rarer words by <unk>, so that a fifth of the dev words become unknown."""
    ranked = [word for word, _ in Counter(" ".join(lines).split()).most_common()]
    in_dev = Counter(dev.words)
    covered = np.cumsum([in_dev[word] for word in ranked]) / len(dev.words)
    kept = set(ranked[: np.searchsorted(covered, 1 - UNKNOWN_SHARE)])
    return [" ".join(word if word in kept else "<unk>" for word in line.split()) for line in lines]


def normalised(text: str) -> str:
    """Keep only what the labels can spell: words of a to z and apostrophes."""
    return " ".join(word for word in re.findall("[a-z']+", text.lower()) if word.strip("'"))


def normalised_file(path: Path) -> list[str]:
    return list(filter(None, map(normalised, path.read_text("utf-8").splitlines())))


def written(path: Path, lines: list[str]) -> Path:
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path
