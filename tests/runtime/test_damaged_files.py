"""No file crashes the C, hangs it, or makes it read outside its bytes, on 64 bits or on 32."""

import random
from pathlib import Path

import pytest
from c_programs import build, targets
from damage import damaged
from manifests import changed, manifest_of, read_values, write_signed
from runtime.seeds import RECIPES, write_seeds
from samples import ROOT

ROUNDS, ROUNDS_FOR_A_RECIPE = 150, 40


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("damaged"), random.Random(0)
    write_seeds(folder)
    for seed in sorted(folder.iterdir()):
        whole, values = seed.read_bytes(), seed.suffix == ".lms" and read_values(seed)
        for number in range(ROUNDS_FOR_A_RECIPE if seed.stem in RECIPES else ROUNDS):
            seed.with_suffix(f".{number}").write_bytes(damaged(rng, whole))
            other = seed.with_suffix(f".signed{number}")
            if values:
                write_signed(other, values, changed(rng, manifest_of(values)))
            else:
                # A KenLM file's header stands in for a manifest.
                other.write_bytes(whole[:88] + damaged(rng, whole[88:160]) + whole[160:])
    return [*folder.iterdir(), *Path(__file__).parent.glob("findings/*")]


@pytest.mark.parametrize("target", targets("sanitized", "sanitized, 32 bits", "arm"))
def test_damage_with_checksums_ignored(runtime, files, tmp_path, target):
    flags = "-DEXERCISE_FILES", "-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION"
    exercise = build(ROOT / "tools/runtime/exercise.c", runtime, tmp_path, target, *flags)
    assert len(files) // 4 < int(exercise.run(*files)) < len(files)
