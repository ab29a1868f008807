"""A base of speeches and a user who writes about the Linux kernel: learning, and mixing."""

import os
import random
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import loops
from bench import ORDER, Bench, tool
from measure import Row, at_most, duration, megabytes, python, race, seconds, warm
from mix import kernel_sentences

import lmstore

LEARNT, TESTED = 5000, 1000
STEPS = (0, 10, 30, 100, 300, 1000, 3000, 5000, 10_000, 30_000)

OPEN = """
import sys, time, lmstore
base, started = lmstore.open(sys.argv[1]), time.perf_counter()
mine = lmstore.personal(base, sys.argv[2])
mine.score("the driver")
taken = time.perf_counter() - started
print(taken, open("/proc/self/status").read().split("RssAnon:")[1].split()[0])
"""


def run(bench: Bench) -> Iterator[Row]:
    folder = bench.folder / "personal"
    folder.mkdir(exist_ok=True)
    lmstore.train(bench.speeches / "train.txt", folder / "base.lms", ORDER)
    base, text = lmstore.open(folder / "base.lms"), kernel_sentences(tool("speeches"))
    dev, test, own = text[:TESTED], text[TESTED : 2 * TESTED], text[2 * TESTED :]
    mine = fresh(base, folder)
    mine.learn(own[:LEARNT])
    lmstore.train(own[:LEARNT], folder / "own.lms", ORDER)
    lmstore.merge([base, folder / "own.lms"], folder / "merged.lms", dev=dev)
    ours, merged = (
        lmstore.evaluate(model, test, keystrokes=True) for model in (mine, folder / "merged.lms")
    )
    hits = [each.keystrokes.hits / each.keystrokes.words for each in (ours, merged)]
    ratio = hits[0] / hits[1]
    yield Row(
        "top-3 hits, against `merge`",
        *(f"{share:.1%}" for share in hits),
        f"{ratio:.3f} of it",
        "0.99",
        ratio >= 0.99,
    )
    yield Row("keys saved", *(f"{each.keystrokes.saved:.1%}" for each in (ours, merged)))
    yield Row(
        "perplexity of known words", *(f"{each.perplexity_known:.1f}" for each in (ours, merged))
    )
    yield from queries(base, mine, lmstore.mix([base, folder / "own.lms"]), test)
    yield from learning(base, folder, own)
    plot(base, folder, own, test)


def fresh(base: lmstore.Model, folder: Path) -> lmstore.Model:
    (folder / "me.lmp").unlink(missing_ok=True)
    return lmstore.personal(base, folder / "me.lmp")


def slower(what: str, ours: float, base: float, limit: float | None) -> Row:
    wanted, met = (f"{limit:g}x", ours <= limit * base) if limit else ("", None)
    return Row(what, duration(ours), duration(base), f"{ours / base:.2f}x as long", wanted, met)


def queries(
    base: lmstore.Model, mine: lmstore.Model, both: lmstore.Model, test: list[str]
) -> Iterator[Row]:
    sentences = [line.split() for line in test]
    tokens = sum(len(words) + 1 for words in sentences)
    plain, personal, mixed = race(
        *(loops.feed(model, sentences) for model in (base, mine, both)), per=tokens, rounds=21
    )
    yield slower("`feed`, personal, against its base", personal, plain, 2.5)
    yield slower("`feed`, a mix of two, against one", mixed, plain, 2.5)
    times = [[median_top(model, sentences) for model in (base, mine, both)] for _ in range(3)]
    plain, personal, mixed = map(statistics.median, zip(*times, strict=True))
    yield slower("`top(3, prefix)`, personal, median", personal, plain, 3)
    yield slower("`top(3, prefix)`, the mix, median", mixed, plain, None)


def median_top(model: lmstore.Model, sentences: list[list[str]]) -> float:
    """Before each word, with none to three of its letters."""
    rng, times, predictor = random.Random(0), [], model.predictor()
    for words in sentences[:300]:
        for word in words:
            prefix, started = word[: rng.randrange(4)], time.perf_counter()
            predictor.top(3, prefix)
            times.append(time.perf_counter() - started)
            predictor.feed(word)
        predictor.end()
    return statistics.median(times)


def learning(base: lmstore.Model, folder: Path, own: list[str]) -> Iterator[Row]:
    mine, count, tokens = fresh(base, folder), 0, 0
    while tokens < 1_000_000:
        count, tokens = count + 1, tokens + len(own[count].split()) + 1
    rate = tokens / seconds(lambda: mine.learn(own[:count]))
    yield Row("`learn`, a million tokens", f"{rate:,.0f} a second", "", "", "100,000", rate >= 1e5)
    with (folder / "sync").open("wb", buffering=0) as file:

        def sync() -> None:
            """A transaction writes its pages and then its header, and syncs after each."""
            for offset in (4096, 0):
                os.pwrite(file.fileno(), os.urandom(4096), offset)
                os.fdatasync(file.fileno())

        times = [
            (seconds(lambda line=line: mine.learn(line)), seconds(sync))
            for line in own[count : count + 150]
        ]
    one, syncs = map(statistics.median, zip(*times, strict=True))
    yield slower("`learn`, one more sentence, against two bare disk syncs", one, syncs, None)
    warm(folder / "me.lmp")
    runs = [python(OPEN, base.path, folder / "me.lmp").split() for _ in range(5)]
    yield at_most(
        "opening that file, in a new process",
        statistics.median(float(r[0]) for r in runs),
        0.1,
        duration,
    )
    yield at_most("private memory of that process", 1024 * int(runs[0][1]), 20e6, megabytes)
    yield Row("size of that file", megabytes((folder / "me.lmp").stat().st_size))


def plot(base: lmstore.Model, folder: Path, own: list[str], test: list[str]) -> None:
    """Write keys.svg into the folder: the keys saved against the sentences learnt."""
    from matplotlib.figure import Figure

    mine, saved = fresh(base, folder), []
    for done, count in zip((0, *STEPS), STEPS, strict=False):
        mine.learn(own[done:count])
        saved.append(100 * lmstore.evaluate(mine, test, keystrokes=True).keystrokes.saved)
    figure = Figure(figsize=(6, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(STEPS, saved, marker="o", label="personal")
    axes.axhline(saved[0], color="grey", linestyle="--", label="the base alone")
    axes.set_xscale("symlog", linthresh=10, linscale=0.5)
    axes.set(xlabel="sentences learnt", ylabel="keys saved, %", xlim=(-1, 1.5 * STEPS[-1]))
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "keys.svg", metadata={"Date": None, "Creator": None})
