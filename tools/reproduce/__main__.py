"""Reproduce the papers' comparisons on a corpus, and print them as Markdown beside the papers' own.

FOLDER holds train.txt, dev.txt and test.txt, one sentence a line, with an empty line between
documents. Its vocab.txt, if there is one, is the vocabulary; else every word of the three is.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import adaptive
import smoothing
import structured
from corpus import Corpus

import lmstore

TABLES = {
    "ney-2": smoothing.ney_2,
    "kneser-ney-1": smoothing.kneser_ney_1,
    "saul-8-baseline": smoothing.saul_8_baseline,
    "martelli": smoothing.martelli,
    "ney-3": structured.ney_3,
    "saul-1": structured.saul_1,
    "saul-3": structured.saul_3,
    "saul-5": structured.saul_5,
    "saul-6": structured.saul_6,
    "saul-7-8": structured.saul_7_8,
    "ney-5-6": adaptive.ney_5_6,
    "ney-8": adaptive.ney_8,
    "sicilia-1": adaptive.sicilia_1,
    "sicilia-2-3": adaptive.sicilia_2_3,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tools/reproduce", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("tables", nargs="*", help=f"{', '.join(TABLES)} (default: all)")
    parser.add_argument("--other", type=Path, help="out-of-domain text (default: recent speeches)")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", lmstore.ModelWarning)
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(arguments.folder, Path(scratch), arguments.other)
        for name in arguments.tables or TABLES:
            print(f"\n### {TABLES[name].__doc__}\n")
            for number, row in enumerate(TABLES[name](corpus)):
                print("| " + " | ".join(map(cell, row)) + " |", flush=True)
                if number == 0:
                    print("| --- " * len(row) + "|")


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if value < 1e4 else f"{value:,.0f}"
    return "" if value is None else str(value)


if __name__ == "__main__":
    main()
