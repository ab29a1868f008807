"""Take the spaces out of a text, put them back with a model, and compare."""

import argparse
import tempfile
import time
from itertools import accumulate, pairwise
from pathlib import Path

import lmstore
from lmstore.decode.inputs.files import decode_files


def extents(words: list[str] | tuple[str, ...]) -> set[tuple[int, int]]:
    return set(pairwise(accumulate(map(len, words), initial=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("text", type=Path)
    arguments = parser.parse_args()
    sentences = list(filter(None, map(str.split, arguments.text.read_text("utf-8").splitlines())))
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as joined:
        characters = joined.write("".join("".join(words) + "\n" for words in sentences))
        joined.flush()
        started = time.perf_counter()
        results = decode_files(lmstore.open(arguments.model), [joined.name], "text")
        found = [extents(hypotheses[0].words) for _, hypotheses in results]
        elapsed = time.perf_counter() - started
    pairs = list(zip(found, map(extents, sentences), strict=True))
    right = sum(len(got & wanted) for got, wanted in pairs)
    print(f"word precision {right / sum(map(len, found)):.2%}")
    print(f"word recall {right / sum(map(len, sentences)):.2%}")
    print(f"whole sentences right {sum(got == wanted for got, wanted in pairs) / len(pairs):.1%}")
    print(f"{characters / elapsed:,.0f} characters a second")


if __name__ == "__main__":
    main()
