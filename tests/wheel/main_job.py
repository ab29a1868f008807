"""Load every compiled module of the installed package. Then train, evaluate and predict."""

import json
import math
import subprocess
import tempfile
from importlib import import_module, metadata
from pathlib import Path

import lmstore

LINES = ["the senate met today", "the senate met again", "the house met today"] * 4


def main(folder):
    def command(*arguments):
        return subprocess.check_output(["lmstore", *arguments], cwd=folder, text=True)

    modules = [file for file in metadata.files("lmstore") if file.suffix == ".so"]
    assert modules
    for file in modules:
        import_module(str(file).split(".")[0].replace("/", "."))
    assert command("--version").split() == ["lmstore", metadata.version("lmstore")]

    (folder / "text").write_text("\n".join(LINES) + "\n")
    command("train", "text", "-o", "model.lms", "--order", "3")
    perplexity = json.loads(command("eval", "model.lms", "text", "--json"))["perplexity"]
    with lmstore.open(folder / "model.lms") as model:
        total = sum(map(model.score, LINES))
    assert 1 < perplexity < 2
    assert math.isclose(perplexity, 10 ** (-total / (5 * len(LINES))), rel_tol=1e-4)
    assert command("predict", "model.lms", "the senate").split()[0] == "met"
    print(f"{len(modules)} compiled modules load; train, eval and predict work")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
