"""Write small models of every shape into a folder, for the fuzzer to start from."""

import random
import sys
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


def write_seeds(folder: Path) -> None:
    generator = random.Random(0)
    parts = ["".join(generator.choices("abcdé", k=generator.randint(1, 6))) for _ in range(25)]
    words = ["".join(generator.choices(parts, k=generator.randint(1, 3))) for _ in range(1300)]
    with warnings.catch_warnings(action="ignore"):
        for name, options in SHAPES.items():
            known = words[: 200 if name == "budget" else 30]
            lines = [" ".join(generator.choices(known, k=6)) for _ in range(len(known))]
            lmstore.train(lines, folder / f"{name}.lms", **options)
        # With over 1,024 words, the trie has several nested ones, and a cache.
        lmstore.train([" ".join(words), *words[:9]], folder / "nested.lms", 1, bits=4)


if __name__ == "__main__":
    write_seeds(Path(sys.argv[1]))
