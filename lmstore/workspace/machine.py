"""What this machine can spare."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

from lmstore.errors import OptionError
from lmstore.messages import Option
from lmstore.units import parse_size
from lmstore.workspace.control_groups import core_quotas, memory_left

MIN_MEMORY = 128 << 20


def memory_budget(memory: int | str | None) -> int:
    if memory is None:
        return max(free_memory() // 2, MIN_MEMORY)
    budget = parse_size(Option("memory"), memory)
    if budget < MIN_MEMORY * 0.95:
        raise OptionError(Option("memory") + f" must be at least {MIN_MEMORY >> 20}M, not {memory}")
    return budget


def free_memory(root: Path = Path("/")) -> int:
    """The memory that is available, within the limits of every enclosing control group."""
    free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError):
        if match := re.search(r"MemAvailable:\s*(\d+) kB", (root / "proc/meminfo").read_text()):
            free = int(match[1]) * 1024
    return min([free, *memory_left(root)])


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, and that its control groups give it time for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *map(math.ceil, core_quotas(root))])
