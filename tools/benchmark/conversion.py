"""ARPA in and out, against build_binary."""

from collections.abc import Iterator

from bench import Bench
from measure import Row, faster, warm

from lmstore.binding.store import Store


def run(bench: Bench) -> Iterator[Row]:
    probing, imported, exported = (
        bench.folder / n for n in ("kenlm.probing", "in.lms", "out.arpa")
    )
    bench.kenlm("probing")
    warm(bench.arpa)
    peer = bench.build_binary(bench.arpa, "probing", probing)
    imported.unlink(missing_ok=True)
    warm(bench.arpa)
    reading = bench.lmstore("convert", bench.arpa, imported)
    yield faster(
        "lmplz's ARPA to `fast`, against `build_binary probing`", reading.seconds, peer.seconds, 2
    )
    warm(bench.model("fast"))
    writing = bench.lmstore("convert", bench.model("fast"), exported)
    yield faster("export of ARPA, against that import", writing.seconds, reading.seconds, 1)
    bench.lmstore("convert", exported, imported)
    exported.unlink()
    before, after = (
        {name: store.array(name) for name in store.entries}
        for store in map(Store, (bench.model("fast"), imported))
    )
    same = before == after
    yield Row("store to ARPA to store", "the same arrays" if same else "other arrays", met=same)
