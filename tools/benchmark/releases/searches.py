"""Segmentation and lattice rescoring, against the release whose searches were Python."""

import random
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench import Bench, tool
from measure import Row, faster
from setup_peer import require_debian

from releases.copies import are_alike, release, this_code

VERSION, COMMIT = "1.0.0", "eda4035"
ORDER, SENTENCES, LATTICES, ROUNDS = 4, 200, 25, 3


class Input(NamedTuple):
    what: str
    form: str
    paths: list[Path]
    target: float


def rows(bench: Bench) -> Iterator[Row]:
    """Run the versions in turn, each in a fresh process. Different results miss the target."""
    text, inputs = prepared(bench)
    # Each version trains its own model, since the release cannot be expected to open later files.
    models = {
        copy: copy.trained(text, "searches", order=ORDER)
        for copy in (this_code(bench.folder), release(bench.folder, COMMIT))
    }
    for what, form, paths, target in inputs:
        rounds = [
            [copy.time("search", model, form, *paths, repeats=1) for copy, model in models.items()]
            for _ in range(ROUNDS)
        ]
        ours, theirs = (median(run.seconds for run in runs) for runs in zip(*rounds, strict=True))
        is_same = are_alike(*(run.result for run in rounds[0]))
        results = "the same" if is_same else "**different**"
        row = faster(f"{what}, against {VERSION} ({results} results)", ours, theirs, target)
        row.met = row.met and is_same
        yield row


def prepared(bench: Bench) -> tuple[Path, list[Input]]:
    """The text to train on, and what to decode."""
    folder = bench.folder / "searches"
    folder.mkdir(exist_ok=True)
    spoken_lines = tool("rescore_speech").spoken_lines
    train, test = (spoken_lines(bench.speeches / f"{part}.txt") for part in ("train", "test"))
    (folder / "train.txt").write_text("\n".join(train) + "\n", "utf-8")
    unspaced = folder / "unspaced.txt"
    sample = random.Random(0).sample(list(filter(None, test)), SENTENCES)
    characters = unspaced.write_text("".join(s.replace(" ", "") + "\n" for s in sample), "utf-8")
    return folder / "train.txt", [
        Input(f"segmenting {characters:,} characters", "text", [unspaced], 30),
        Input(
            f"rescoring {LATTICES} of PocketSphinx's lattices", "slf", lattices(folder, test), 15
        ),
    ]


def lattices(folder: Path, lines: list[str]) -> list[Path]:
    """What PocketSphinx makes of some spoken sentences. They are kept from run to run."""
    sayable = [s for s in lines if 6 <= len(s.split()) <= 14 and not any(map(str.isdigit, s))]
    paths = [folder / f"{number:02}.slf" for number in range(LATTICES)]
    for text, path in zip(random.Random(0).sample(sayable, LATTICES), paths, strict=True):
        if not path.exists():
            require_debian(["espeak-ng", "sox"])
            tool("rescore_speech").recognise((text, path))
    return paths
