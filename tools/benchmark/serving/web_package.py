"""The WebAssembly package: its size, `score` in Node, and suggestions in Chromium."""

import gzip
import json
import math
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import loops
from bench import TOOLS, Bench
from measure import Row, at_most, duration, megabytes, race, warm

import lmstore
from serving.c_runtime import kilobytes

HERE = Path(__file__).parent
WEB = TOOLS.parent / "web"
TYPED_SENTENCES = 400


def run(bench: Bench) -> Iterator[Row]:
    subprocess.run([WEB / "build"], check=True)
    yield at_most("script and wasm, gzipped", gzipped_bytes(WEB / "dist"), 60e3, kilobytes)

    folder = bench.folder / "web"
    folder.mkdir(exist_ok=True)
    for name, path in (
        ("`fast`", bench.model("fast")),
        ("8-bit `compact`", bench.model("q8", "--bits", 8)),
        ("`tiny`", bench.model("tiny", "--layout", "tiny")),
    ):
        node, python = score_times(bench, path)
        what = f"`score` in Node, against Python, {name}"
        ratio = node / python
        yield Row(what, duration(node), duration(python), f"{ratio:.2f}x as long", "2x", ratio <= 2)

    for layout in ("compact", "tiny"):
        path = bench.model(f"web-{layout}", "--layout", layout, "--max-size", "5MB")
        cuts = statistics.quantiles(top_times(bench, path, folder), n=100)
        what = f"`top(3, prefix)` in Chromium, `{layout}` in {megabytes(path.stat().st_size)}"
        yield at_most(f"{what}, 99th percentile", cuts[98], 2e-3, duration)
        yield Row("the same, median", duration(cuts[49]))


def gzipped_bytes(package: Path) -> int:
    files = [(package / name).read_bytes() for name in ("index.js", "lmstore.wasm")]
    return sum(len(gzip.compress(data)) for data in files)


@contextmanager
def in_node(bench: Bench, path: Path, package: Path) -> Iterator[Callable[[], float]]:
    """A function that has Node score the test text with a built package, and returns the sum."""
    lines = bench.folder / "lines.json"
    lines.write_text(json.dumps(bench.lines))
    command = ["node", HERE / "web_score.mjs", package, path, lines]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as node:

        def score() -> float:
            print(file=node.stdin, flush=True)
            return float(node.stdout.readline())

        # The first answer waits for Node to read the model and the lines.
        score()
        yield score


def score_times(bench: Bench, path: Path) -> list[float]:
    """Median seconds a token, in Node and in Python."""
    warm(path)
    with lmstore.open(path) as model, in_node(bench, path, WEB / "dist") as in_javascript:
        in_python = loops.score(model, bench.lines)
        if not math.isclose(in_javascript(), sum(in_python())):
            sys.exit(f"Node and Python disagree about {path}")
        return race(in_javascript, in_python, per=bench.tokens)


def top_times(bench: Bench, path: Path, folder: Path) -> list[float]:
    """The seconds that each call took, with prefixes of none to three letters."""
    sentences = folder / "sentences.json"
    step = len(bench.sentences) // TYPED_SENTENCES
    sentences.write_text(json.dumps(bench.sentences[::step]))
    subprocess.run([WEB / "site", path, folder / "site"], check=True)
    command = ["node", HERE / "web_top.mjs", folder / "site", sentences]
    return json.loads(subprocess.check_output(command))
