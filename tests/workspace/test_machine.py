"""What the machine can spare, read from made-up copies of the kernel's files."""

import os

import pytest

from lmstore.workspace.machine import free_memory, usable_cores

GIB = 1 << 30
NO_V1_LIMIT = 9223372036854771712


def machine(root, groups, files):
    contents = {"proc/meminfo": f"MemAvailable: {6 * GIB >> 10} kB", "proc/self/cgroup": groups}
    contents |= {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in contents.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("groups", "files", "gibibytes"),
    [
        ("0::/", {"memory.max": "max", "memory.current": GIB}, 6),
        ("0::/", {"memory.max": 4 * GIB, "memory.current": 7 * GIB // 2}, 0.5),
        ("0::/", {"memory.max": "max", "memory.high": 2 * GIB, "memory.current": GIB}, 1),
        ("0::/", {"memory.max": 4 * GIB, "memory.high": GIB, "memory.current": 2 * GIB}, 0),
        (
            "0::/",
            {
                "memory.max": 4 * GIB,
                "memory.current": 4 * GIB,
                "memory.stat": f"anon {GIB}\nfile {3 * GIB}\nshmem {GIB}\n"
                f"inactive_file {GIB}\nactive_file {GIB}",
            },
            2,
        ),
        (
            "0::/pod/job",
            {
                "pod/job/memory.max": 3 * GIB,
                "pod/job/memory.current": GIB,
                "pod/memory.max": 5 * GIB,
                "pod/memory.current": 4 * GIB,
            },
            1,
        ),
        (
            "4:memory:/docker/unseen\n0::/",
            {
                "memory/memory.limit_in_bytes": 4 * GIB,
                "memory/memory.usage_in_bytes": 3 * GIB,
                "memory/memory.stat": f"inactive_file 4096\ntotal_inactive_file {GIB}",
            },
            2,
        ),
        (
            "4:cpuset,memory:/",
            {
                "memory/memory.limit_in_bytes": NO_V1_LIMIT,
                "memory/memory.usage_in_bytes": GIB,
                "memory/memory.stat": f"hierarchical_memory_limit {4 * GIB}",
            },
            3,
        ),
        ("nonsense", {"memory.max": "", "memory.stat": "odd"}, 6),
    ],
)
def test_free_memory(tmp_path, groups, files, gibibytes):
    assert free_memory(machine(tmp_path, groups, files)) == gibibytes * GIB


def v1_quota(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/pod/job", {"pod/job/cpu.max": "max 100000", "pod/cpu.max": "200000 50000"}, 4),
        ("3:cpu,cpuacct:/job", v1_quota("cpu,cpuacct/job", 200_000), 2),
        ("3:cpuacct,cpu:/docker/unseen", v1_quota("cpu", 500_000), 5),
        ("3:cpu:/", v1_quota("cpu", -1), 16),
    ],
)
def test_usable_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)
    assert usable_cores(machine(tmp_path, groups, files)) == cores
