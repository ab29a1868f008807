"""Training and converting inside a memory budget, and on ten times the text."""

import random
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import Bench
from measure import Row, at_most, duration, faster, megabytes, race_commands

import lmstore

BUDGET, LARGE_BUDGET, COPIES = 256 << 20, 2 << 30, 10


def run(bench: Bench) -> Iterator[Row]:
    arpa, probing = bench.folder / "tight.arpa", bench.folder / "tight.probing"
    ours, peer = race_commands(
        lambda: bench.train_model("tight", "--memory", "256M"),
        lambda: (
            bench.lmplz(arpa, memory="256M")
            + bench.build_binary(arpa, "probing", probing, "-S", "256M")
        ),
    )
    probing.unlink()
    yield faster("`--memory 256M`, against `-S 256M`", ours.seconds, peer.seconds, 2)
    yield at_most("peak memory of that", ours.peak_bytes, 1.25 * BUDGET, megabytes, peer.peak_bytes)
    other = bench.folder / "tight-other.lms"
    for what, arguments in {
        "ARPA import": (arpa, other),
        "packing `--bits 8`": (bench.model("tight"), other, "--bits", 8),
        "ARPA export": (bench.model("tight"), arpa),
    }.items():
        spent = bench.lmstore("convert", *arguments, "--memory", "256M")
        yield at_most(f"peak memory, {what}", spent.peak_bytes, 1.25 * BUDGET, megabytes)
    arpa.unlink()

    times = []
    for text in (bench.train, altered_copies(bench)):
        flags = "-o", other, "--order", 3, "--memory", "2G"
        (spent,) = race_commands(partial(bench.lmstore, "train", text, *flags))
        facts = lmstore.info(other)
        times.append(spent.seconds / facts["training"]["tokens"])
    other.unlink()
    tokens, ngrams = facts["training"]["tokens"] / 1e6, sum(facts["ngrams"]) / 1e6
    what = f"{tokens:.0f}M tokens, {ngrams:.0f}M n-grams"
    what += f" in {megabytes(facts['bytes'])}"
    yield at_most(f"peak memory, `--memory 2G`, {what}", spent.peak_bytes, LARGE_BUDGET, megabytes)
    ratio = times[1] / times[0]
    yield Row(
        "its time a token, against `mix`",
        *map(duration, times[::-1]),
        f"{ratio:.2f} of it",
        "1.5",
        ratio <= 1.5,
    )


def altered_copies(bench: Bench) -> Path:
    """Each copy after the first shuffles the words within each doubling of frequency rank, and
    respells half of the words that occur once. Zipf's law stays; most n-grams are new."""
    path = bench.folder / "mix10.txt"
    if path.exists():
        return path
    lines = [line.split() for line in bench.train.read_text("utf-8").splitlines()]
    counts = Counter(word for line in lines for word in line)
    ranked = [word for word, _ in counts.most_common()]
    with (unfinished := path.with_suffix(".part")).open("w", encoding="utf-8") as file:
        for copy in range(COPIES):
            rng, replaced = random.Random(copy), list(ranked)
            for bits in range(1, len(ranked).bit_length() + 1) if copy else ():
                band = slice((1 << bits) - 2, (2 << bits) - 2)
                replaced[band] = rng.sample(ranked[band], len(ranked[band]))
            renamed = {
                old: f"{new}_{copy}" if copy and counts[old] == 1 and rng.random() < 0.5 else new
                for old, new in zip(ranked, replaced, strict=True)
            }
            file.writelines(" ".join(map(renamed.__getitem__, line)) + "\n" for line in lines)
    return unfinished.rename(path)
