"""The sections of `--against`: this code and a release take turns at the same work."""

import json
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median, quantiles

from bench import ORDER, Bench
from ctc.data import speeches_text, tasks
from ctc.tuning import BEAM
from ctc.utterances import Utterances
from measure import Row, at_most, duration, faster, fewer_errors, warm
from serving import c_runtime, web_package

from lmstore.recipes.built_in import built_in_recipes
from releases import jobs, made_up, searches
from releases.copies import Copy, Timed, are_alike, release, this_code

ROUNDS, FEW_ROUNDS = 9, 3
# What counts as no slower, given the noise of a shared machine.
MOST_RATIO = 1.05
# Release 1.1.0 looks at every label for every path.
LEAST_GAIN_WITH_PIECES = 10
LAYOUTS = {"`fast`": {}, "8-bit `compact`": {"bits": 8}, "`tiny`": {"layout": "tiny"}}


class Comparison:
    """Both copies serve the same files, which the release writes, so only the code differs."""

    def __init__(self, bench: Bench, against: str) -> None:
        self.bench, self.release = bench, release(bench.folder, against)
        self.copies = this_code(bench.folder), self.release
        self._models: dict[str, Path] = {}

    def model(self, layout: str) -> Path:
        if layout not in self._models:
            name, options = layout.split("`")[1], LAYOUTS[layout]
            self._models[layout] = self.release.trained(
                self.bench.train, name, order=ORDER, **options
            )
        warm(self._models[layout])
        return self._models[layout]

    def row(self, what: str, job: str, *arguments: object, per: int = 1) -> Row:
        """Of one of jobs.py."""
        return turns(what, *(partial(copy.time, job, *arguments) for copy in self.copies), per=per)


def turns(
    what: str,
    ours: Callable[[], Timed],
    theirs: Callable[[], Timed],
    per: int = 1,
    rounds: int = ROUNDS,
    show: Callable[[float], str] = duration,
) -> Row:
    """Each round gives a ratio of its own, so that drift cancels. They go first by turns."""
    pairs = [(ours(), theirs()) if n % 2 else (theirs(), ours())[::-1] for n in range(rounds)]
    ratios = [new.seconds / old.seconds for new, old in pairs]
    low, middle, high = quantiles(ratios, method="inclusive")
    is_same = all(are_alike(new.result, old.result) for new, old in pairs)
    times = (median(run.seconds for run in runs) / per for runs in zip(*pairs, strict=True))
    return Row(
        what if is_same else f"{what} (**different** results)",
        *map(show, times),
        f"{middle:.2f} of its time ({low:.2f} to {high:.2f})",
        f"{MOST_RATIO}",
        is_same and middle <= MOST_RATIO,
    )


def size_row(what: str, ours: int, theirs: int) -> Row:
    return Row(what, *map(c_runtime.kilobytes, (ours, theirs)), f"{ours / theirs:.2f} of it")


def serving(both: Comparison) -> Iterator[Row]:
    bench, options = both.bench, json.dumps({"order": ORDER})
    trainings = (
        partial(copy.time, "train", bench.train, copy.folder / "fast.lms", options, repeats=1)
        for copy in both.copies
    )
    yield turns("text to model", *trainings, rounds=FEW_ROUNDS)
    model = both.model("`fast`")
    yield both.row("starting Python, `import lmstore` and `open`", "start", model)
    yield both.row("`open`, warm", "opening", model, per=jobs.OPENS)
    for what, count, job, *more in (
        ("`feed`, a token", bench.tokens, "feed"),
        ("`score`, a token", bench.tokens, "score"),
        ("`score_many`, a token", bench.tokens, "score_many", 1),
        ("`score_many` on two threads, a token", bench.tokens, "score_many", 2),
        ("`top(10)`, no prefix", jobs.STATES, "top", 0),
        ("`top(10)`, the next word's first letter", jobs.STATES, "top", 1),
        ("`logprobs`", jobs.STATES, "logprobs"),
    ):
        yield both.row(what, job, model, bench.test, *more, per=count)


def runtime(both: Comparison) -> Iterator[Row]:
    folders = [copy.folder / "runtime" for copy in both.copies]
    for copy, folder in zip(both.copies, folders, strict=True):
        copy.time("runtime", folder, repeats=1)
    programs = list(map(c_runtime.compiled, folders))

    def stream(program: Path, model: Path, way: str) -> Timed:
        return Timed(*map(float, c_runtime.output(program, model, both.bench.test, way).split()))

    for layout in LAYOUTS:
        model = both.model(layout)
        for call, way in (("lms_advance", "one"), ("lms_advance_ids", "run")):
            runs = (partial(stream, program, model, way) for program in programs)
            yield turns(f"`{call}`, {layout}, a token", *runs)
    for what, calls in (
        ("code at `-Os`, all of it", None),
        ("code that scores back-off models from memory alone", c_runtime.SCORING),
    ):
        yield size_row(what, *(c_runtime.code_bytes(folder, calls) for folder in folders))


def recipes(both: Comparison) -> Iterator[Row]:
    if not (brown := both.bench.brown):
        yield Row("skipped: pass --brown FOLDER", "")
        return
    text, models = brown / "test.txt", {}
    sentences = list(filter(None, map(str.split, text.read_text("utf-8").splitlines())))
    for name in built_in_recipes():
        models[name] = both.release.trained(brown / "train.txt", name, recipe=name)
        warm(models[name])
        lines = 100 if name in ("word-domains", "union", "associations") else 2000
        tokens = sum(len(words) + 1 for words in sentences[:lines])
        yield both.row(f"`feed`, `{name}`", "stream", models[name], text, lines, per=tokens)
    for what, letters in ("no prefix", 0), ("the next word's first letter", 1):
        runs = (
            partial(copy.time, "top_scores", models["best"], text, letters, repeats=1)
            for copy in both.copies
        )
        yield turns(f"`top(3)`, `best`, {what}", *runs, per=jobs.STATES, rounds=FEW_ROUNDS)
    folder = both.copies[0].folder / "runtime"
    both.copies[0].time("runtime", folder, repeats=1)
    private = int(c_runtime.output(c_runtime.compiled(folder), models["best"], text, "memory"))
    yield at_most("private memory in C, streaming `best`", 1024 * private, 1e6, c_runtime.kilobytes)


def ctc(both: Comparison) -> Iterator[Row]:
    task, _ = tasks(both.bench)
    model = both.release.trained(task.text, "ctc", order=4)
    for beam, threads in ((10, 1), (100, 1), (10, 2)):
        runs = (
            partial(copy.time, "ctc", model, *task.test_paths, beam, threads)
            for copy in both.copies
        )
        what = f"frames a second at beam {beam}" + ", two threads" * (threads == 2)
        yield turns(what, *runs, per=task.test.frames, show=lambda time: f"{1 / time:,.0f}")


def pieces(both: Comparison) -> Iterator[Row]:
    """Each copy has its own default weights, so the errors show what its speed has cost."""
    text = speeches_text(both.bench)
    model, path = both.release.trained(text, "pieces", order=4), made_up.pieces(both.bench, text)
    test = Utterances.load(path)
    rounds = [
        [copy.time("ctc", model, path, BEAM, 1) for copy in both.copies] for _ in range(FEW_ROUNDS)
    ]
    times = (
        median(run.seconds for run in runs) / test.frames for runs in zip(*rounds, strict=True)
    )
    what = f"a frame of {made_up.PIECES:,} pieces at beam {BEAM}, a model of words"
    yield faster(what, *times, LEAST_GAIN_WITH_PIECES)
    ours, theirs = (test.error_rate([text for text, _ in run.result]) for run in rounds[0])
    greedy = test.error_rate(test.greedy_texts())
    yield fewer_errors(f"word errors, where greedy decoding has {greedy:.2%}", ours, theirs, None)


def decoding(both: Comparison) -> Iterator[Row]:
    text, inputs = searches.prepared(both.bench)
    model = both.release.trained(text, "searches", order=searches.ORDER)
    for what, form, paths, _ in inputs:
        yield both.row(what, "search", model, form, *paths)


def web(both: Comparison) -> Iterator[Row]:
    packages = list(map(_web_package, both.copies))
    yield size_row("script and wasm, gzipped", *map(web_package.gzipped_bytes, packages))
    for layout in LAYOUTS:
        model = both.model(layout)
        with ExitStack() as stack:
            scorers = [
                stack.enter_context(web_package.in_node(both.bench, model, package))
                for package in packages
            ]
            runs = (partial(_timed, scorer) for scorer in scorers)
            yield turns(f"`score` in Node, {layout}, a token", *runs, per=both.bench.tokens)


def _timed(work: Callable[[], float]) -> Timed:
    started = time.perf_counter()
    result = work()
    return Timed(time.perf_counter() - started, result)


def _web_package(copy: Copy) -> Path:
    """Build it in the copy's own folder, since web/build writes beside its sources."""
    root = copy.folder / "npm"
    shutil.rmtree(root, ignore_errors=True)
    for part in ("web", "lmstore/runtime"):
        ignored = shutil.ignore_patterns("node_modules", "dist")
        shutil.copytree(copy.source / part, root / part, ignore=ignored)
    shutil.copy(copy.source / "LICENSE", root)
    subprocess.run([root / "web/build"], check=True)
    return root / "web/dist"


SECTIONS = {
    "serving": serving,
    "runtime": runtime,
    "recipes": recipes,
    "web": web,
    "decoding": decoding,
    "ctc": ctc,
    "pieces": pieces,
}
