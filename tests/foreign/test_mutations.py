"""A quick seeded round of mutations of the seeds of tools/fuzz.py."""

import random

import fuzz
import pytest

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_mutations_get_a_result_or_a_clear_error(tmp_path):
    rng, outcomes = random.Random(0), set()
    for seed in fuzz.seeds(tmp_path):
        assert fuzz.attempt(seed, tmp_path)
        for _ in range(15):
            data = bytearray(seed)
            for _ in range(rng.randint(1, 3)):
                data[rng.randrange(1, len(data))] = rng.choice(
                    [0, 9, 10, 32, 255, rng.randrange(256)]
                )
            outcomes.add(fuzz.attempt(bytes(data), tmp_path))
    assert outcomes == {True, False}
