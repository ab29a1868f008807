"""The main job: train, open and score with the fast layout, against KenLM's probing model."""

from collections.abc import Iterator
from functools import partial

import kenlm
import loops
from bench import Bench
from measure import (
    Row,
    at_most,
    cold_bytes,
    duration,
    faster,
    megabytes,
    private_bytes,
    race,
    race_commands,
    smaller,
    warm,
)

import lmstore


def run(bench: Bench) -> Iterator[Row]:
    probing = bench.folder / "kenlm.probing"
    ours, peer = race_commands(
        lambda: bench.train_model("fast"),
        lambda: bench.lmplz(bench.arpa) + bench.build_binary(bench.arpa, "probing", probing),
    )
    yield faster("text to model, against lmplz + build_binary", ours.seconds, peer.seconds, 8)
    yield at_most("peak memory of that", ours.peak_bytes, 2e9, megabytes, peer.peak_bytes)
    yield from queries(bench)
    yield from huge_pages(bench)


def queries(bench: Bench) -> Iterator[Row]:
    path, probing = bench.model("fast"), bench.kenlm("probing")
    yield smaller("file size", path.stat().st_size, probing.stat().st_size, 0.70)
    opened = cold_bytes("import sys, lmstore; lmstore.open(sys.argv[1])", path)
    yield at_most("`open`, read from a cold cache", opened, 1e6, megabytes)
    warm(path, probing)
    yield at_most("`open`, warm", race(lambda: lmstore.open(path))[0], 5e-3, duration)
    streaming = private_bytes(loops.STREAM, path, bench.test)
    yield at_most("private memory, streaming the test text", streaming, 15e6, megabytes)

    model, peer = lmstore.open(path), kenlm.Model(str(probing))
    feed, base_score, score, peer_score, one, two = race(
        loops.feed(model, bench.sentences),
        loops.base_score(kenlm, peer, bench.sentences),
        loops.score(model, bench.lines),
        loops.score(peer, bench.lines),
        lambda: model.score_many(bench.lines),
        lambda: model.score_many(bench.lines, threads=2),
        per=bench.tokens,
    )
    yield faster("`feed`, against `BaseScore`", feed, base_score, 2.2)
    yield faster("`score`, against `score`", score, peer_score, 2.5)
    yield faster("`score_many`, against a loop of `score`", one, peer_score, 3)
    yield faster("the same, two threads", two, peer_score, 3)
    yield Row("test perplexity", *(f"{bench.perplexity(m):.3f}" for m in (model, peer)))
    model.close()


def huge_pages(bench: Bench) -> Iterator[Row]:
    path = bench.model("fast")
    jobs = {
        "feed": partial(loops.feed, sentences=bench.sentences),
        "score": partial(loops.score, lines=bench.lines),
        "score_many": lambda model: partial(model.score_many, bench.lines),
    }
    for small_pages, cached in ((True, "on small pages"), (False, "from end to end")):
        warm(path, small_pages=small_pages)
        with lmstore.open(path) as mapped, lmstore.open(path, "huge-pages") as copied:
            for what, job in jobs.items():
                times = race(job(copied), job(mapped), per=bench.tokens)
                yield faster(f"`{what}`, against a file cached {cached}", *times, None)
