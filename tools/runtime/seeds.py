"""Write small models of every shape into a folder, for the fuzzer to start from."""

import random
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import lmstore

SHAPES = {
    "unigram": {"order": 1},
    "fast": {"order": 3},
    "fast-4bit": {"order": 4, "layout": "fast", "bits": 4},
    "compact": {"order": 3, "layout": "compact"},
    "compact-5bit": {"order": 5, "bits": 5},
    "tiny": {"order": 4, "layout": "tiny"},
    "tiny-unigram": {"order": 1, "layout": "tiny"},
    "tiny-truncated": {"order": 5, "layout": "tiny", "min_count": [1, 1, 2, 2, 9]},
    # A tight budget leaves most words to the trie.
    "budget": {"order": 3, "max_size": 9000},
}
RULES = {
    "unicode": {"lowercase": True, "normalize": "NFKC"},
    "prose": {"prose": True},
    "prose-char": {"prose": True, "tokens": "char", "lowercase": True, "language": "tr"},
    "labels": {
        "labels": [*"abcdefghijklmnopqrstuvwxyz '"],
        "replace": {"Mr.": "mister", "&": "and"},
    },
}
# Between them, these have every kind of component.
RECIPES = {
    "best": {"classes": 2, "window": 40},
    "mixed-order-trigram": {"classes": 2},
    "associations": {"window": 9},
    "word-domains": {"too_frequent": 2},
    "union": {"too_frequent": 2},
}
GOLDEN = Path(__file__).resolve().parents[2] / "formats/golden"
PROSE = (GOLDEN / "prose.txt").read_text("utf-8")
# Texts in the CTC labels of exercise_ctc.h.
FOR_LABELS = {
    "chinese": ["我们 北京 。", "我 の ab 北京", "京 们 我"],
    "pieces": ["▁the ▁a b cd .", "▁ b ▁我 ▁a cd"],
}
KENLM_FORMS = ["probing", "-v probing", "trie", "-a 255 trie", "-v -q 3 -a 255 trie"]


def write_seeds(folder: Path) -> None:
    generator = random.Random(0)
    parts = ["".join(generator.choices("abcdé", k=generator.randint(1, 6))) for _ in range(25)]
    words = ["".join(generator.choices(parts, k=generator.randint(1, 3))) for _ in range(1300)]
    with warnings.catch_warnings(action="ignore"):
        for name, options in SHAPES.items():
            known = words[: 200 if name == "budget" else 30]
            lines = [" ".join(generator.choices(known, k=6)) for _ in range(len(known))]
            lmstore.train(lines, folder / f"{name}.lms", **options)
        lines = [" ".join(generator.choices(words[:12], k=6)) for _ in range(40)]
        for name, settings in RECIPES.items():
            lmstore.train(lines, folder / f"{name}.lms", recipe=name, settings=settings, bits=4)
        # With over 1,024 words, the trie has several nested ones, and a cache.
        lmstore.train([" ".join(words), *words[:9]], folder / "nested.lms", 1, bits=4)
        for name, options in RULES.items():
            path = Path(lmstore.train([PROSE], folder / f"{name}.lms", 1, bits=4, **options).path)
            # The fuzzer's target reads a file's last bytes as its text.
            path.write_bytes(path.read_bytes() + PROSE.encode()[:600])
        for name, lines in FOR_LABELS.items():
            lmstore.train(lines, folder / f"{name}.lms", 2, bits=4)
    if shutil.which("build_binary"):
        write_kenlm_seeds(folder)


def write_kenlm_seeds(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        arpa = lmstore.convert(folder / "fast-4bit.lms", Path(scratch, "m.arpa")).path
        for number, form in enumerate(KENLM_FORMS):
            command = ["build_binary", *form.split(), arpa, folder / f"kenlm-{number}.bin"]
            subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]))
