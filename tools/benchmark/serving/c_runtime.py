"""The exported C runtime, against KenLM's own benchmark program."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench import Bench
from measure import Row, at_most, faster, warm

HERE = Path(__file__).parent
ROUNDS = 7
# Each program uses just these calls, so that the linker drops the rest.
SCORING = ["open_memory", "close", "word_id", "start", "advance"]


def output(*command: object, stdin: Path | None = None) -> bytes:
    data = stdin.read_bytes() if stdin else None
    return subprocess.run(
        list(map(str, command)), input=data, capture_output=True, check=True
    ).stdout


def kilobytes(size: float) -> str:
    return f"{size / 1000:.1f} kB"


def run(bench: Bench) -> Iterator[Row]:
    folder = bench.folder / "runtime"
    bench.lmstore("runtime", folder)
    program = compiled(folder)
    fast, small = bench.model("fast"), bench.model("q8", "--bits", 8)
    tiny = bench.model("tiny", "--layout", "tiny")
    names = {fast: "`fast`", small: "8-bit `compact`", tiny: "`tiny`"}
    for path, form, target, batch_target in (
        (fast, "probing", 1.2, 2.2),
        (small, "q8", 1.8, 2.2),
        (tiny, "q8", None, None),
    ):
        one, batch, peer = timings(bench, program, path, bench.kenlm(form))
        peers = "KenLM's 8-bit trie" if form == "q8" else "KenLM's probing"
        yield faster(f"`lms_advance`, {names[path]}, against {peers}", one, peer, target)
        yield faster("`lms_advance_ids`, the same", batch, peer, batch_target)
    for path, name in names.items():
        private = 1024 * int(output(program, path, bench.test, "memory"))
        yield at_most(f"private memory, streaming the test text, {name}", private, 512e3, kilobytes)
    yield at_most("code at `-Os`, all of it", code_bytes(folder), 200e3, kilobytes)
    yield Row("scoring back-off models from memory alone", kilobytes(code_bytes(folder, SCORING)))


def compiled(folder: Path) -> Path:
    """The timing program, over the runtime that `lmstore runtime` wrote to this folder."""
    program, sources = folder / "stream_ids", (HERE / "stream_ids.c", folder / "lmstore.c")
    output("cc", "-O2", f"-I{folder}", *sources, "-lm", "-o", program)
    return program


def timings(bench: Bench, program: Path, path: Path, peers: Path) -> list[float]:
    """Median seconds a token: ours one at a time, ours in a run, and the peer's."""
    peer, ids = bench.programs / "kenlm_benchmark", bench.folder / "runtime/ids"
    ids.write_bytes(output(peer, "-m", peers, "-v", stdin=bench.test))
    warm(path, peers)
    times: dict[str, list[float]] = {"one": [], "run": [], "peer": []}
    # The peer runs before each of ours, so that neither finds the processor's cache warm.
    for way in ["one", "run"] * ROUNDS:
        printed = output(peer, "-m", peers, "-q", "-t", 1, stdin=ids).decode()
        times["peer"].append(float(re.search(r"query excluding load.* Wall: (\S+)", printed)[1]))
        times[way].append(float(output(program, path, bench.test, way).split()[0]))
    return list(map(median, times.values()))


def code_bytes(folder: Path, calls: list[str] | None = None) -> int:
    """Machine code and constants, without the C library's."""
    flags = ["-Os", "-fno-asynchronous-unwind-tables", "-ffunction-sections", "-fdata-sections"]
    flags += ["-DLMS_NO_KENLM", "-DLMS_NO_RECIPES"] if calls else []
    output("cc", *flags, "-c", folder / "lmstore.c", "-o", folder / "all.o")
    kept = ["--gc-sections", *(f"-ulms_{call}" for call in calls)] if calls else []
    output("ld", "-r", *kept, folder / "all.o", "-o", folder / "kept.o")
    return sum(map(int, output("size", folder / "kept.o").splitlines()[1].split()[:2]))
