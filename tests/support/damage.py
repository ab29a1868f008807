"""Damage a model file again and again, and use it. A crash kills this process, so it runs alone.

Usage: damage.py MODEL ROUNDS
It prints how many damaged files opened, and how many changed manifests were refused. For a KenLM
file, the second number is how many would not convert.
"""

import random
import sys
import warnings
from contextlib import suppress
from pathlib import Path

from manifests import changed, manifest_of, read_values, write_signed

import lmstore
from lmstore.binding.kenlm_file import KenLMFile, is_kenlm_file
from lmstore.binding.store import Store


def contents(path):
    store = Store(path)
    return store.entries, {name: bytes(store.array(name)) for name in store.entries}


def use(path, lines):
    with lmstore.open(path) as model:
        model.score_many(lines)
        predictor = model.predictor()
        for word in " ".join(lines[:4]).split():
            predictor.feed(word)
            model.logprobs(predictor.state)
            with suppress(lmstore.ModelFileError):
                predictor.top(5)
                predictor.top(5, word[:1])
        list(model.vocab)


def damaged(rng, whole):
    if rng.random() < 0.1:
        return whole[: rng.randrange(len(whole))]
    data = bytearray(whole)
    # One flip anywhere, or many in one stretch, so that queries are sure to meet some.
    start = rng.randrange(len(data))
    for _ in range(rng.choice([1, 3, 100, 2000])):
        data[start] ^= rng.choice([1 << rng.randrange(8), rng.randrange(1, 256)])
        start = (start + rng.randrange(1, 12)) % len(data)
    return data


def use_changed_manifests(rng, original, lines, rounds):
    """These have good checksums, so only the checks of their values stand before the kernels."""
    values, path, refused = read_values(original), original.with_suffix(".signed"), 0
    for _ in range(rounds):
        write_signed(path, values, changed(rng, manifest_of(values)))
        try:
            lmstore.info(path)
            use(path, lines)
        except lmstore.ModelFileError:
            refused += 1
        with suppress(lmstore.ModelFileError):
            lmstore.verify(path)
        with suppress(lmstore.ModelFileError):
            lmstore.convert(path, path.with_suffix(".lmdb"), layout="compact")
    return refused


def converts(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            lmstore.convert(path, path.with_suffix(".lms"))
    except (lmstore.InputError, lmstore.ModelFileError):
        return False
    return True


def main(original, rounds):
    # Arrays on the heap let AddressSanitizer see a read past the end of any one of them.
    kind = KenLMFile if is_kenlm_file(original) else Store
    mapped = kind.array
    kind.array = lambda *arguments: memoryview(bytes(mapped(*arguments)))

    rng, path, opened = random.Random(0), original.with_suffix(".damaged"), 0
    whole, refused = original.read_bytes(), 0
    with lmstore.open(original) as model:
        words = list(model.vocab)[3:]
    lines = [" ".join(rng.choices(words[:12] * 300 + words, k=8)) for _ in range(300)]
    for _ in range(rounds):
        path.write_bytes(damaged(rng, whole))
        with suppress(lmstore.ModelFileError):
            use(path, lines)
            opened += 1
        if kind is KenLMFile:
            refused += not converts(path)
            continue
        with suppress(lmstore.ModelFileError):
            Store(path).check()
            assert contents(path) == contents(original), "the checksums missed a change"
    print(
        opened,
        refused if kind is KenLMFile else use_changed_manifests(rng, original, lines[:40], rounds),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
