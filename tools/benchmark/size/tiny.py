"""The tiny layout, against the fast layout and KenLM's quantised trie."""

from collections.abc import Iterator
from functools import partial

import kenlm
import loops
from bench import Bench
from measure import Row, at_most, megabytes, private_bytes, race_commands, smaller, warm

import lmstore
from size.small import query_rows
from size.tiny_bits import bit_rows


def run(bench: Bench) -> Iterator[Row]:
    jobs = (partial(bench.train_model, name, "--layout", name) for name in ("tiny", "fast"))
    tiny, fast = race_commands(*jobs)
    ratio = tiny.seconds / fast.seconds
    yield Row("training time, against `fast`", "", "", f"{ratio:.2f} of it", "1.3", ratio <= 1.3)

    path, q8 = bench.model("tiny"), bench.kenlm("q8")
    size = path.stat().st_size
    yield at_most("the exact model", size, 55e6, megabytes)
    yield smaller("the same, against `trie -q 8 -b 8 -a 255`", size, q8.stat().st_size, None)
    warm(path, q8)
    streaming = private_bytes(loops.STREAM, path, bench.test)
    yield at_most("private memory, streaming the test text", streaming, 15e6, megabytes)

    model, peer = lmstore.open(path), kenlm.Model(str(q8))
    worst = largest_difference(model, lmstore.open(bench.model("fast")), bench.sentences)
    yield at_most("a test word's score, furthest off `fast`", worst, 1e-5, "{:.1e}".format)
    yield from query_rows(bench, model, peer, 1.5, 1.2)
    yield from bit_rows(path)


def largest_difference(one: lmstore.Model, other: lmstore.Model, text: list[list[str]]) -> float:
    worst = 0.0
    for words in text:
        first, second = one.predictor(), other.predictor()
        for word in [*words, "</s>"]:
            worst = max(worst, abs(first.feed(word) - second.feed(word)))
    return worst
