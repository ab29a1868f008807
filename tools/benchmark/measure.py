"""Clocks, memory gauges, and the rows of the report."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROUNDS = 7


@dataclass
class Row:
    what: str
    ours: str
    peer: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None

    def cells(self, with_target: bool) -> list[str]:
        met = {None: "", True: "yes", False: "**no**"}[self.met]
        return [self.what, self.ours, self.peer, self.result, *[self.target, met] * with_target]


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1), ("ms", 1e3), ("µs", 1e6)):
        if seconds * scale >= 1:
            return f"{seconds * scale:.3g} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def megabytes(size: float) -> str:
    return f"{size / 1e6:.3g} MB" if size < 1e9 else f"{size / 1e9:.3g} GB"


def faster(what: str, ours: float, peer: float, target: float | None) -> Row:
    wanted, met = (f"{target:,g}x", peer / ours >= target) if target else ("", None)
    ratio = f"{peer / ours:,.{0 if peer > 100 * ours else 2}f}x faster"
    if ours > peer:
        ratio = f"{ours / peer:.2f}x as long"
    return Row(what, duration(ours), duration(peer), ratio, wanted, met)


def smaller(what: str, ours: float, peer: float, target: float | None) -> Row:
    wanted, met = (f"{target:.2f}", ours / peer <= target) if target else ("", None)
    return Row(what, megabytes(ours), megabytes(peer), f"{ours / peer:.2f} of it", wanted, met)


def at_most(
    what: str, ours: float, limit: float, show: Callable[[float], str], peer: float | None = None
) -> Row:
    beside = (show(peer), f"{ours / peer:.2f} of it") if peer else ("", "")
    return Row(what, show(ours), *beside, show(limit), ours <= limit)


def fewer_errors(what: str, ours: float, peer: float, target: float | None, name: str = "") -> Row:
    """Of two error rates. `name` says which of several peers it is."""
    wanted, met = (f"{target:.2f}", ours <= target * peer) if target else ("", None)
    theirs = f"{peer:.2%} ({name})" if name else f"{peer:.2%}"
    return Row(what, f"{ours:.2%}", theirs, f"{ours / peer:.2f} of it" if peer else "", wanted, met)


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(*contenders: Callable[[], object], per: int = 1, rounds: int = ROUNDS) -> list[float]:
    """Median times. They take turns, after a round of warming up, so that drift hits all alike."""
    times = [[seconds(work) for work in contenders] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) / per for column in zip(*times, strict=True)]


def processor_ticks() -> tuple[int, int]:
    """The time that the processors have worked, and the time that a host has kept them waiting."""
    user, nice, system, *_, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system, stolen


@dataclass
class Cost:
    seconds: float
    peak_bytes: int

    def __add__(self, later: "Cost") -> "Cost":
        return Cost(self.seconds + later.seconds, max(self.peak_bytes, later.peak_bytes))


# A child's peak starts from its parent's size, so a small process does the starting.
_LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss * 1024)
sys.exit(bool(status))
"""


def cost(*command: object) -> Cost:
    """The wall time and peak resident memory of a command."""
    os.sync()
    elapsed, peak = python(_LAUNCHER, *command).split()
    return Cost(float(elapsed), int(peak))


def race_commands(*commands: Callable[[], Cost], rounds: int = 3) -> list[Cost]:
    """The cost of each one's middle run. They take turns, so that drift hits all alike."""
    costs = [[command() for command in commands] for _ in range(rounds)]
    return [
        sorted(runs, key=lambda run: run.seconds)[rounds // 2] for runs in zip(*costs, strict=True)
    ]


def python(code: str, *arguments: object, packages: Path | None = None) -> str:
    """What the code prints, in a process of its own that imports from `packages` first."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    environment = os.environ | ({"PYTHONPATH": str(packages)} if packages else {})
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=tempfile.gettempdir(), env=environment
    )
    if done.returncode:
        sys.exit(f"{' '.join(command[3:])} failed:\n{done.stderr}")
    return done.stdout


def private_bytes(code: str, *arguments: object) -> int:
    """The private resident memory of a process, once it has run the code."""
    status = python(code + "\nprint(open('/proc/self/status').read())", *arguments)
    return int(status.partition("RssAnon:")[2].split()[0]) * 1024


def evict(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold_bytes(code: str, path: Path, *arguments: object) -> int:
    """How much of a file the code pulls into an empty page cache. Nothing may have it mapped."""
    evict(path)
    python(code, path, *arguments)
    listing = subprocess.check_output(["fincore", "--bytes", "--noheadings", "--output=RES", path])
    return int(listing)


def warm(*paths: Path, small_pages: bool = False) -> None:
    """Cache each file afresh in the same way, since how it was cached decides its page sizes.

    Linux may put a file that is read from end to end on huge pages, but not one read at random.
    """
    for path in paths:
        evict(path)
        with path.open("rb") as file:
            if small_pages:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
            while file.read(1 << 24):
                pass
