"""Training and streaming with the built-in recipes, on `mix` and on the Brown corpus."""

from collections.abc import Iterator
from pathlib import Path

import loops
from bench import Bench
from measure import Row, at_most, duration, race, smaller, warm

import lmstore

# The most that `feed` may take, as a multiple of a plain trigram's time.
FEED_LIMITS = {
    **dict.fromkeys(["class", "class-ngram", "partition-chain", "aggregate", "mixed-order"], 4),
    "mixed-order-trigram": 4,
    "cache": 2,
}


def train(bench: Bench, text: Path, name: str, *options: object) -> tuple[Path, float]:
    path = bench.folder / f"recipe-{name}.lms"
    return path, bench.lmstore("train", text, "-o", path, *options).seconds


def feed_rows(paths: dict[str, Path], plain: Path, sentences: list[list[str]]) -> Iterator[Row]:
    tokens = sum(len(words) + 1 for words in sentences)
    for name, limit in FEED_LIMITS.items():
        warm(paths[name], plain)
        contenders = (loops.feed(lmstore.open(path), sentences) for path in (paths[name], plain))
        ours, theirs = race(*contenders, per=tokens)
        times, ratio = (duration(ours), duration(theirs)), ours / theirs
        yield Row(
            f"`feed`, `{name}`, against a trigram",
            *times,
            f"{ratio:.2f} of it",
            f"{limit}",
            ratio <= limit,
        )


def run(bench: Bench) -> Iterator[Row]:
    limits, paths = {"class": 300, "aggregate": 60, "mixed-order-trigram": 300}, {}
    for name in FEED_LIMITS:
        thousand = ["--set", "classes=1000"] * (name == "class")
        paths[name], seconds = train(bench, bench.train, name, "--recipe", name, *thousand)
        if name in limits:
            yield at_most(
                f"train `{name}`{', 1,000 classes' * bool(thousand)}",
                seconds,
                limits[name],
                duration,
            )
    yield from feed_rows(paths, train(bench, bench.train, "plain")[0], bench.sentences)


def run_brown(bench: Bench) -> Iterator[Row]:
    if not (brown := bench.brown):
        yield Row("skipped: pass --brown FOLDER", "")
        return
    text, common = brown / "train.txt", ["--vocab", brown / "vocab.txt", "--dev", brown / "dev.txt"]
    paths, seconds = {}, {}
    for name in [*FEED_LIMITS, "best", "word-domains", "union"]:
        paths[name], seconds[name] = train(bench, text, name, "--recipe", name, *common)
    yield at_most("train `class`, 350 classes", seconds["class"], 5, duration)
    yield at_most("train `best`", seconds["best"], 180, duration)
    tiny, q8 = (
        train(bench, text, f"best-{name}", "--recipe", "best", *options, *common)[0].stat().st_size
        for name, options in (("tiny", ["--layout", "tiny"]), ("q8", ["--bits", "8"]))
    )
    yield smaller("`best` in `tiny`, against its `--bits 8` file", tiny, q8, 0.75)
    kn = train(bench, text, "plain", "--smoothing", "kn", *common)[0]
    best, plain = (
        lmstore.evaluate(path, brown / "test.txt").perplexity for path in (paths["best"], kn)
    )
    yield at_most(
        "test perplexity of `best`, against a `kn` trigram", best, 260, "{:.1f}".format, plain
    )
    sentences = list(
        filter(None, map(str.split, (brown / "test.txt").read_text("utf-8").splitlines()))
    )
    for name, count, least in (
        ("best", 2500, 50_000),
        ("word-domains", 500, 5000),
        ("union", 250, 1000),
    ):
        warm(paths[name])
        tokens = sum(len(words) + 1 for words in sentences[:count])
        (each,) = race(
            loops.feed(lmstore.open(paths[name]), sentences[:count]), per=tokens, rounds=3
        )
        yield Row(
            f"tokens a second, `{name}`",
            f"{1 / each:,.0f}",
            target=f"{least:,}",
            met=1 / each >= least,
        )
    yield from feed_rows(paths, kn, sentences)
