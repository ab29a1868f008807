"""KenLM's own files: served in place, and a probing file turned back into a store."""

from collections.abc import Iterator

import kenlm
import loops
from bench import Bench
from measure import Row, at_most, duration, faster, megabytes, private_bytes, race, warm

import lmstore
from lmstore.binding.store import Store

FORMS = {"probing": "probing file", "q8": "8-bit trie"}


def run(bench: Bench) -> Iterator[Row]:
    for form, name in FORMS.items():
        yield from served(bench, form, name)
    yield from recovered(bench)


def served(bench: Bench, form: str, name: str) -> Iterator[Row]:
    path, lazily = bench.kenlm(form), kenlm.Config()
    lazily.load_method = kenlm.LoadMethod.LAZY
    warm(path)
    opening = race(lambda: lmstore.open(path), lambda: kenlm.Model(str(path), lazily))
    yield at_most(f"`open`, {name}", opening[0], 10e-3, duration, opening[1])
    private = private_bytes(loops.STREAM, path, bench.test)
    yield at_most("private memory, streaming the test text", private, 15e6, megabytes)
    model, peer = lmstore.open(path), kenlm.Model(str(path))
    score, peer_score, feed, base_score = race(
        loops.score(model, bench.lines),
        loops.score(peer, bench.lines),
        loops.feed(model, bench.sentences),
        loops.base_score(kenlm, peer, bench.sentences),
        per=bench.tokens,
    )
    yield faster("`score`, against `score`", score, peer_score, 1.2)
    yield faster("`feed`, against `BaseScore`", feed, base_score, None)


def recovered(bench: Bench) -> Iterator[Row]:
    probing, stores = bench.kenlm("probing"), [bench.folder / n for n in ("back.lms", "in.lms")]
    warm(probing)
    taken = bench.lmstore("convert", probing, stores[0], "--memory", "2G")
    yield at_most("probing file to store", taken.seconds, 300, duration)
    yield at_most("peak memory of that, with `--memory 2G`", taken.peak_bytes, 2e9, megabytes)
    bench.lmstore("convert", bench.arpa, stores[1])
    ours, expected = (
        {name: store.array(name) for name in store.entries} for store in map(Store, stores)
    )
    same = ours == expected
    yield Row(
        "that store, against the ARPA file's",
        "the same arrays" if same else "other arrays",
        met=same,
    )
