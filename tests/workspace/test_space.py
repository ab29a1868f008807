import numpy as np
import pytest

import lmstore
from lmstore.units import parse_size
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
    assert 10**18 < parse_size("--size", "9" * 400) < 2**63
    for text in ("", "-1M", "ten", "10 MBs", "1e400", "1,5G", float("inf")):
        with pytest.raises(lmstore.OptionError, match="--size"):
            parse_size("--size", text)
