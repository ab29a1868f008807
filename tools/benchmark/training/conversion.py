"""ARPA in and out, against build_binary."""

from collections.abc import Iterator
from pathlib import Path

from bench import Bench
from measure import Cost, Row, at_most, faster, megabytes, race_commands, warm

from lmstore.binding.store import Store


def run(bench: Bench) -> Iterator[Row]:
    probing, imported, exported = (
        bench.folder / n for n in ("kenlm.probing", "in.lms", "out.arpa")
    )
    bench.kenlm("probing")
    warm(bench.arpa, bench.model("fast"))

    def converted(source: Path, output: Path) -> Cost:
        output.unlink(missing_ok=True)
        return bench.lmstore("convert", source, output)

    reading, peer, writing = race_commands(
        lambda: converted(bench.arpa, imported),
        lambda: bench.build_binary(bench.arpa, "probing", probing),
        lambda: converted(bench.model("fast"), exported),
    )
    what = "lmplz's ARPA to `fast`, against `build_binary probing`"
    yield faster(what, reading.seconds, peer.seconds, 2.5)
    yield at_most("peak memory of that", reading.peak_bytes, 2e9, megabytes, peer.peak_bytes)
    yield faster("export of ARPA, against that import", writing.seconds, reading.seconds, 1)
    bench.lmstore("convert", exported, imported)
    exported.unlink()
    before, after = (
        {name: store.array(name) for name in store.entries}
        for store in map(Store, (bench.model("fast"), imported))
    )
    same = before == after
    yield Row("store to ARPA to store", "the same arrays" if same else "other arrays", met=same)
