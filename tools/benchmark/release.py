"""Segmentation and lattice rescoring, against the release whose searches were Python."""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from statistics import median

from bench import TOOLS, Bench, tool
from measure import Row, faster, python
from setup_peer import require_debian

import lmstore

VERSION, COMMIT = "1.0.0", "eda4035"
SENTENCES, LATTICES, ROUNDS = 200, 25, 3

TRAIN = "import sys, lmstore; lmstore.train(sys.argv[1], sys.argv[2], order=4)"
# This is what `lmstore decode` calls. Start-up and opening the model are not timed.
DECODE = """
import json, sys, time, lmstore
from lmstore.decode.inputs.files import decode_files
model = lmstore.open(sys.argv[1])
started = time.perf_counter()
best = [found[0] for _, found in decode_files(model, sys.argv[3:], sys.argv[2])]
elapsed = time.perf_counter() - started
print(json.dumps([elapsed, [list(h.words) for h in best], [h.score for h in best]]))
"""


def rows(bench: Bench) -> Iterator[Row]:
    folder = bench.folder / "searches"
    folder.mkdir(exist_ok=True)
    spoken_lines = tool("rescore_speech").spoken_lines
    train, test = (spoken_lines(bench.speeches / f"{part}.txt") for part in ("train", "test"))
    (folder / "train.txt").write_text("\n".join(train) + "\n", "utf-8")
    # Each version trains its own model, since the release cannot be expected to open later files.
    versions = {
        Path(lmstore.__file__).resolve().parent.parent: folder / "model.lms",
        installed_release(bench.folder / "release"): folder / "release.lms",
    }
    for package, model in versions.items():
        python(TRAIN, folder / "train.txt", model, packages=package)

    unspaced = folder / "unspaced.txt"
    sample = random.Random(0).sample(list(filter(None, test)), SENTENCES)
    characters = unspaced.write_text("".join(s.replace(" ", "") + "\n" for s in sample), "utf-8")
    yield compare(f"segmenting {characters:,} characters", versions, "text", [unspaced], 30)
    what = f"rescoring {LATTICES} of PocketSphinx's lattices"
    yield compare(what, versions, "slf", lattices(folder, test), 15)


def compare(
    what: str, versions: dict[Path, Path], form: str, inputs: list[Path], target: float
) -> Row:
    """Run the versions in turn, each in a fresh process. Different results miss the target."""
    rounds = [
        [
            json.loads(python(DECODE, model, form, *inputs, packages=package))
            for package, model in versions.items()
        ]
        for _ in range(ROUNDS)
    ]
    ours, theirs = (median(run[0] for run in runs) for runs in zip(*rounds, strict=True))
    (_, words, scores), (_, old_words, old_scores) = rounds[0]
    is_same = words == old_words and all(
        isclose(new, old, rel_tol=1e-6) for new, old in zip(scores, old_scores, strict=True)
    )
    results = "the same" if is_same else "**different**"
    row = faster(f"{what}, against {VERSION} ({results} results)", ours, theirs, target)
    row.met = row.met and is_same
    return row


def lattices(folder: Path, lines: list[str]) -> list[Path]:
    """What PocketSphinx makes of some spoken sentences. They are kept from run to run."""
    sayable = [s for s in lines if 6 <= len(s.split()) <= 14 and not any(map(str.isdigit, s))]
    paths = [folder / f"{number:02}.slf" for number in range(LATTICES)]
    for text, path in zip(random.Random(0).sample(sayable, LATTICES), paths, strict=True):
        if not path.exists():
            require_debian(["espeak-ng", "sox"])
            tool("rescore_speech").recognise((text, path))
    return paths


def installed_release(folder: Path) -> Path:
    """Build the release from the repository's history, unless the folder already holds it."""
    if not (folder / "lmstore").exists():
        print(f"building lmstore {VERSION}", file=sys.stderr)
        with tempfile.TemporaryDirectory() as scratch:
            archive, source = Path(scratch, "source.tar"), Path(scratch, "source")
            subprocess.run(["git", "archive", "-o", archive, COMMIT], cwd=TOOLS.parent, check=True)
            shutil.unpack_archive(archive, source)
            install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", str(folder)]
            subprocess.run([sys.executable, *install, source], cwd=scratch, check=True)
    return folder
