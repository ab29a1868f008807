import numpy as np
import pytest

import lmstore
from lmstore.units import parse_size
from lmstore.workspace.budget import free_memory
from lmstore.workspace.space import Workspace


@pytest.mark.parametrize("spare", [30_000, 1 << 30])
def test_random_access_in_windows(monkeypatch, spare):
    monkeypatch.setattr(Workspace, "spare", spare)
    rng, space = np.random.default_rng(0), Workspace()
    values, index = rng.random(9000), rng.integers(0, 9000, 300_000, np.uint32)
    places = space.column_of(index)
    assert np.array_equal(space.gather(space.column_of(values), places)[:], values[index])
    assert np.array_equal(space.tally(places, 9000)[:], np.bincount(index, minlength=9000))


def test_sizes():
    sizes = {"10MB": 10**7, "256M": 2**28, "1.5 GiB": 3 << 29, "2g": 2**31, 123: 123, "5kb": 5000}
    assert {text: parse_size("--size", text) for text in sizes} == sizes
    for text in ("", "-1M", "ten", "10 MBs"):
        with pytest.raises(lmstore.OptionError, match="--size"):
            parse_size("--size", text)


@pytest.mark.parametrize(
    ("entry", "limit_file"),
    [("0::/a/b", "a/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")],
)
def test_a_container_limit_is_respected(tmp_path, entry, limit_file):
    files = {
        "proc/meminfo": "MemAvailable: 8000000 kB\n",
        "proc/self/cgroup": entry + "\n",
        "sys/fs/cgroup/a/b/memory.max": "max\n",
        f"sys/fs/cgroup/{limit_file}": "500000000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_memory(tmp_path) == 500_000_000
