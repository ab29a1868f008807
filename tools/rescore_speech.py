"""Speak sentences with espeak-ng, recognise them with PocketSphinx, and rescore its lattices.

Needs Debian's espeak-ng and sox, and lmstore's `benchmark` extra. The model is trained on State
of the Union addresses; weights are chosen on other addresses, and measured on yet others.
"""

import argparse
import random
import subprocess
from itertools import product
from multiprocessing import Pool
from pathlib import Path

import pocketsphinx
from speeches import write_splits

import lmstore
from lmstore.decode import word_errors
from lmstore.decode.inputs.files import decode_files

WEIGHTS, PENALTIES = (7, 10, 14), (-3, 0, 3)


def spoken_lines(path: Path) -> list[str]:
    lines = path.read_text("utf-8").splitlines()
    return [" ".join(word for word in line.split() if word[0].isalnum()) for line in lines]


def listen(text: str, **settings: str) -> pocketsphinx.Decoder:
    speech = subprocess.check_output(["espeak-ng", "-v", "en-us+f3", "-s", "140", "--stdout", text])
    resample = ["sox", "-V1", "-R", "-", "-r", "16000", "-t", "raw", "-", "pad", "0.3", "0.3"]
    recogniser = pocketsphinx.Decoder(samprate=16000, loglevel="FATAL", **settings)
    recogniser.start_utt()
    recogniser.process_raw(subprocess.check_output(resample, input=speech), full_utt=True)
    recogniser.end_utt()
    return recogniser


def recognise(job: tuple[str, Path]) -> str:
    """PocketSphinx's own transcript; its lattice goes to the path."""
    text, lattice = job
    recogniser = listen(text)
    recogniser.get_lattice().write_htk(str(lattice))
    return recogniser.hyp().hypstr


def error_rate(references: list[str], transcripts: list[str]) -> float:
    pairs = zip(map(str.split, references), map(str.split, transcripts), strict=True)
    return sum(word_errors(*pair) for pair in pairs) / len(" ".join(references).split())


def rescore(job: tuple[lmstore.Model, list[Path], float, float]) -> list[str]:
    model, lattices, weight, penalty = job
    results = decode_files(model, lattices, weight=weight, penalty=penalty, stack_size=16)
    return [" ".join(hypotheses[0].words) for _, hypotheses in results]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the text, the model and the lattices")
    folder = parser.parse_args().folder
    write_splits(folder)
    lmstore.train(spoken_lines(folder / "train.txt"), folder / "model.lms", order=4)
    model = lmstore.open(folder / "model.lms")
    said, lattices, heard = {}, {}, {}
    with Pool() as pool:
        for part, count in (("dev", 25), ("test", 100)):
            lines = spoken_lines(folder / f"{part}.txt")
            sayable = [
                s for s in lines if 6 <= len(s.split()) <= 14 and not any(map(str.isdigit, s))
            ]
            said[part] = random.Random(0).sample(sayable, count)
            lattices[part] = [folder / f"{part}-{number}.slf" for number in range(count)]
            heard[part] = pool.map(recognise, zip(said[part], lattices[part], strict=True))
        grid = list(product(WEIGHTS, PENALTIES))
        tried = pool.map(rescore, [(model, lattices["dev"], *setting) for setting in grid])
    _, (weight, penalty) = min(
        (error_rate(said["dev"], t), s) for t, s in zip(tried, grid, strict=True)
    )
    before = error_rate(said["test"], heard["test"])
    after = error_rate(said["test"], rescore((model, lattices["test"], weight, penalty)))
    print(f"{len(said['test'])} sentences, {len(' '.join(said['test']).split())} words")
    print(f"word error rate: PocketSphinx {before:.1%}, rescored {after:.1%}")
    print(f"with --weight {weight} --penalty {penalty} --stack-size 16")


if __name__ == "__main__":
    main()
