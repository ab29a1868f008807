"""What this machine can spare."""

import os
import re
from contextlib import suppress
from pathlib import Path

from lmstore.errors import OptionError
from lmstore.units import parse_size

MIN_MEMORY = 128 << 20


def memory_budget(memory: int | str | None) -> int:
    if memory is None:
        return max(free_memory() // 2, MIN_MEMORY)
    budget = parse_size("--memory", memory)
    if budget < MIN_MEMORY * 0.95:
        raise OptionError(f"--memory must be at least {MIN_MEMORY >> 20}M, not {memory}")
    return budget


def free_memory(root: Path = Path("/")) -> int:
    """The memory that is available, within the limits of every enclosing control group."""
    free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError):
        if match := re.search(r"MemAvailable:\s*(\d+) kB", (root / "proc/meminfo").read_text()):
            free = int(match[1]) * 1024
    for limit in _group_limit_files(root):
        with suppress(OSError, ValueError):
            free = min(free, int(limit.read_text()))
    return free


def _group_limit_files(root: Path) -> list[Path]:
    try:
        entries = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    files = []
    for entry in entries:
        _, controllers, group = entry.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            mount, inner = root / "sys/fs/cgroup" / controllers, Path(group.lstrip("/"))
            files += [mount / folder / name for folder in (inner, *inner.parents)]
    return files


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
