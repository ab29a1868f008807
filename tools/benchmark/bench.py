"""The corpus, the peer and the models that the sections share."""

import importlib
import sys
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from measure import Cost, cost
from mix import write_mix
from setup_peer import kenlm_programs, require_debian

from lmstore.text.compression import read_chunks

TOOLS = Path(__file__).resolve().parent.parent
ORDER = 5
KENLM_FORMS = {
    "probing": ["probing"],
    "trie": ["trie"],
    "q8": ["-q", "8", "-b", "8", "-a", "255", "trie"],
}


def tool(name: str) -> ModuleType:
    """Import one of the scripts in tools/, which is not on the path when the benchmark runs."""
    if str(TOOLS) not in sys.path:
        sys.path.append(str(TOOLS))
    return importlib.import_module(name)


class Bench:
    def __init__(
        self,
        folder: Path,
        brown: Path | None,
        emissions: Path | None = None,
        speech: Path | None = None,
        sentences: Path | None = None,
    ) -> None:
        require_debian(["util-linux-extra"])
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.brown, self.emissions = folder, brown, emissions
        self.speech, self.sentences_folder = speech, sentences
        self.train, self.test = folder / "mix.train.txt", folder / "mix.test.txt"
        if not self.train.exists():
            write_mix(self.train, self.test)
        self.programs = kenlm_programs(folder / "bin")
        self.arpa = folder / "kenlm.arpa"
        self._trained: set[Path] = set()

    @cached_property
    def lines(self) -> list[str]:
        return self.test.read_text("utf-8").splitlines()

    @cached_property
    def sentences(self) -> list[list[str]]:
        return [line.split() for line in self.lines]

    @cached_property
    def tokens(self) -> int:
        return sum(len(words) + 1 for words in self.sentences)

    @cached_property
    def speeches(self) -> Path:
        """A folder with train.txt, dev.txt and test.txt, of different State of the Union texts."""
        folder = self.folder / "speeches"
        if not (folder / "test.txt").exists():
            tool("speeches").write_splits(folder)
        return folder

    @cached_property
    def prose(self) -> Path:
        """The books of --speech, or else the State of the Union addresses, in one plain file."""
        books = sorted(self.speech.glob("books/*")) if self.speech else []
        if self.speech and not books:
            sys.exit(f"{self.speech} has no books/ with files of raw text to train on")
        path = self.folder / "prose.txt"
        with path.open("wb") as file:
            if not self.speech:
                file.write("\n\n".join(tool("speeches").raw_addresses()).encode())
            for book in books:
                file.writelines(read_chunks(book))
        return path

    @cached_property
    def ctc_folder(self) -> Path:
        """Keeps emissions, their models, and what the peers made of them."""
        folder = self.folder / "ctc"
        folder.mkdir(exist_ok=True)
        return folder

    def perplexity(self, model: Any) -> float:
        """Of ours or the peer's, on the test text."""
        return 10 ** (-sum(map(model.score, self.lines)) / self.tokens)

    def lmstore(self, *arguments: object) -> Cost:
        return cost(sys.executable, "-m", "lmstore", *arguments)

    def train_model(self, name: str, *options: object) -> Cost:
        path = self.folder / f"{name}.lms"
        self._trained.add(path)
        path.unlink(missing_ok=True)
        return self.lmstore("train", self.train, "-o", path, "--order", ORDER, *options)

    def model(self, name: str, *options: object) -> Path:
        """One of ours, always from this run."""
        path = self.folder / f"{name}.lms"
        if path not in self._trained:
            self.train_model(name, *options)
        return path

    def lmplz(
        self, arpa: Path, *options: object, memory: str = "1G", text: Path | None = None
    ) -> Cost:
        arpa.unlink(missing_ok=True)
        flags = ["-o", ORDER, "-S", memory, "--text", text or self.train, "--arpa", arpa]
        return cost(self.programs / "lmplz", *flags, *options)

    def build_binary(self, arpa: Path, form: str, output: Path, *options: object) -> Cost:
        output.unlink(missing_ok=True)
        return cost(self.programs / "build_binary", *options, *KENLM_FORMS[form], arpa, output)

    def kenlm(self, form: str) -> Path:
        """One of the peer's, kept from run to run."""
        path = self.folder / f"kenlm.{form}"
        if not self.arpa.exists():
            self.lmplz(self.arpa)
        if not path.exists():
            self.build_binary(self.arpa, form, path)
        return path
