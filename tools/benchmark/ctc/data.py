"""The emissions, references and models that CTC decoders are compared on."""

import gzip
import hashlib
import re
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from bench import Bench
from mix import DICTIONARIES
from setup_peer import require_debian

import lmstore
from ctc.utterances import Utterances

ORDER = 4
LINES = {"dev": 150, "test": 400}
UNKNOWN_SHARE = 0.2
# GCIDE marks the definitions that come from Webster's of 1913, which is in the public domain.
SCIENCE_DEFINITION = re.compile(
    r"\n +(?:\d\. )?\((?:Anat|Bot|Chem|Min|Paleon|Zo[^)]*)\.\)\s+"
    r"([A-Z][A-Za-z,;'\s-]+)\.\s+\[1913 Webster\]"
)


class Task:
    """Dev and test utterances, and one 4-gram in our form and in KenLM's."""

    def __init__(self, bench: Bench, name: str, text: Path, dev: Path, test: Path) -> None:
        self.name, self.text, self.test_path = name, text, test
        self.dev, self.test = Utterances.load(dev), Utterances.load(test)
        self.labels = self.dev.labels
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in (text, dev, test)))
        # What is kept about the peers holds only for these very files.
        self.stem = bench.folder / "ctc" / f"{name}-{digest.hexdigest()[:12]}"
        self.model, self.kenlm = self.stem.with_suffix(".lms"), self.stem.with_suffix(".probing")
        bench.lmstore("train", text, "-o", self.model, "--order", ORDER)
        if not self.kenlm.exists():
            arpa = self.stem.with_suffix(".arpa")
            bench.lmstore("convert", self.model, arpa)
            bench.build_binary(arpa, "probing", self.kenlm)
            arpa.unlink()
        self.vocabulary = [word for word in lmstore.open(self.model).vocab if word[0] != "<"]

    def unknown_words(self, utterances: Utterances) -> list[str]:
        known = set(self.vocabulary)
        return [word for word in utterances.words if word not in known]

    @property
    def unknown_share(self) -> float:
        return len(self.unknown_words(self.test)) / len(self.test.words)


def tasks(bench: Bench) -> tuple[Task, Task]:
    """The main task, and one in which about a fifth of the words are unknown to the model."""
    folder = bench.folder / "ctc"
    folder.mkdir(exist_ok=True)
    if bench.emissions and bench.brown:
        lines = normalised_file(bench.brown / "train.txt")
        given = [bench.emissions / f"{part}.npz" for part in LINES]
        main = Task(bench, "brown", written(folder / "brown.txt", lines), *given)
        reduced = written(folder / "brown-reduced.txt", with_fewer_words(lines, main.dev))
        return main, Task(bench, "brown-reduced", reduced, *given)
    text = written(folder / "speeches.txt", normalised_file(bench.speeches / "train.txt"))
    speeches = scanned(folder, "speeches", partial(speech_lines, bench))
    science = scanned(folder, "science", science_lines)
    return Task(bench, "speeches", text, *speeches), Task(bench, "science", text, *science)


def scanned(folder: Path, name: str, lines_of: Callable[[str], list[str]]) -> list[Path]:
    """The files of dev and test emissions. They are slow to make, so they are kept."""
    paths = [folder / f"{name}.{part}.npz" for part in LINES]
    for seed, (path, part) in enumerate(zip(paths, LINES, strict=True), 1):
        if not path.exists():
            from ctc.scans import write_emissions

            print(f"making {path.name}", file=sys.stderr)
            write_emissions(path, lines_of(part), LINES[part], seed)
    return paths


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
