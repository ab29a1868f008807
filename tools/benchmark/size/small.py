"""The compact layout, against KenLM's trie, plain and quantised."""

from collections.abc import Iterator

import kenlm
import loops
from bench import Bench
from measure import Row, at_most, cold_bytes, faster, megabytes, private_bytes, race, smaller, warm

import lmstore

FIRST_SENTENCE = """
import sys, {module}
{opening}.score(open(sys.argv[2], encoding="utf-8").readline())
"""
OURS = FIRST_SENTENCE.format(module="lmstore", opening="lmstore.open(sys.argv[1])")
PEERS = FIRST_SENTENCE.format(
    module="kenlm; lazy = kenlm.Config(); lazy.load_method = kenlm.LoadMethod.LAZY",
    opening="kenlm.Model(sys.argv[1], lazy)",
)


def run(bench: Bench) -> Iterator[Row]:
    lossless, path = bench.model("compact", "--layout", "compact"), bench.model("q8", "--bits", 8)
    trie, q8 = bench.kenlm("trie"), bench.kenlm("q8")
    yield smaller("lossless, against `trie`", lossless.stat().st_size, trie.stat().st_size, 0.85)
    what = "`--bits 8`, against `trie -q 8 -b 8 -a 255`"
    yield smaller(what, path.stat().st_size, q8.stat().st_size, 0.65)
    cold = [cold_bytes(code, file, bench.test) for code, file in ((OURS, path), (PEERS, q8))]
    yield smaller("read from a cold cache for the first sentence", *cold, None)
    warm(path, q8, lossless)
    streaming = private_bytes(loops.STREAM, path, bench.test)
    yield at_most("private memory, streaming the test text", streaming, 15e6, megabytes)

    model, peer = lmstore.open(path), kenlm.Model(str(q8))
    exact = bench.perplexity(lmstore.open(lossless))
    ours, theirs = (abs(bench.perplexity(quantised) / exact - 1) for quantised in (model, peer))
    yield at_most("perplexity, off lossless", ours, 0.003, "{:.3%}".format, theirs)
    yield from query_rows(bench, model, peer, 1, 1)


def query_rows(
    bench: Bench, model: lmstore.Model, peer: kenlm.Model, feed_target: float, score_target: float
) -> Iterator[Row]:
    """Time `feed` and `score` beside the peer's, with how many times faster each should be."""
    feed, base_score, score, peer_score = race(
        loops.feed(model, bench.sentences),
        loops.base_score(kenlm, peer, bench.sentences),
        loops.score(model, bench.lines),
        loops.score(peer, bench.lines),
        per=bench.tokens,
        rounds=5,
    )
    yield faster("`feed`, against `BaseScore`", feed, base_score, feed_target)
    yield faster("`score`, against `score`", score, peer_score, score_target)
