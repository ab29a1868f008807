"""The limits that Linux's control groups, of version 1 or 2, set on this process.

A group is bound by its own limits and by those of every group around it. A file that is
missing, or that holds "max", sets none.
"""

from collections.abc import Iterator
from pathlib import Path

# Version 1's hierarchical limit covers the outer groups that a container cannot see.
_LIMIT_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
_OUTER_LIMIT = "hierarchical_memory_limit"
_USAGE_FILES = ("memory.current", "memory.usage_in_bytes")
# What the kernel drops to make room. "file" and "cache" would take in tmpfs, which it cannot drop.
_RECLAIMABLE = ("active_file", "inactive_file", "slab_reclaimable")


def memory_left(root: Path) -> Iterator[int]:
    """For each limit on memory, the bytes that can still be taken under it."""
    for group in _groups(root, "memory"):
        words = _read(group / "memory.stat").split()
        pairs = zip(words[::2], words[1::2], strict=False)
        stat = {key: int(value) for key, value in pairs if value.isdecimal()}
        # In version 1, only the totals include the groups inside this one.
        reclaimable = sum(stat.get(f"total_{key}", stat.get(key, 0)) for key in _RECLAIMABLE)
        used = max(sum(_numbers(group, *_USAGE_FILES)) - reclaimable, 0)
        limits = _numbers(group, *_LIMIT_FILES)
        if _OUTER_LIMIT in stat:
            limits.append(stat[_OUTER_LIMIT])
        yield from (max(limit - used, 0) for limit in limits)


def core_quotas(root: Path) -> Iterator[float]:
    """For each limit on processor time, the number of cores that it would keep busy."""
    for group in _groups(root, "cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            # With no limit, the quota is "max" or -1, and the period is the only number.
            case [quota, period] if quota and period:
                yield quota / period


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those around it.

    A container may have its own group at the top, so the inner folders need not exist.
    """
    for entry in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, group = entry.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        # Version 2 names no controller. Version 1 may mount several as one, such as "cpu,cpuacct".
        inner = Path(group.lstrip("/"))
        for mount in {controllers, controller} if controllers else {""}:
            yield from (root / "sys/fs/cgroup" / mount / each for each in (inner, *inner.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    return [int(word) for name in names for word in _read(group / name).split() if word.isdecimal()]


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""
