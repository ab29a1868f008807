"""What tools/fuzz.py has found, and a quick seeded round of mutations of its seeds."""

import random
from pathlib import Path

import fuzz
import pytest

FINDINGS = sorted((Path(__file__).parent / "findings").iterdir())

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("path", FINDINGS, ids=lambda path: path.name)
def test_a_finding_gets_a_clear_error(tmp_path, path):
    fuzz.seeds(tmp_path)
    assert fuzz.attempt(path.read_bytes(), tmp_path) == path.name.startswith("accepted")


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
