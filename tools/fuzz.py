"""Fuzz lmstore's own parsers for a bounded time. Any failure but lmstore.Error is a finding.

Needs the `fuzz` extra. With KenLM's build_binary on the PATH, its tries are among the seeds.
An input that fails is saved in the current folder: make a test of it in tests/foreign/.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

TEXT = ["a b c a", "b a c", "c a b b é"]
SAMPLES = {
    "decode": [
        b"VERSION=1.0\nbase=10 start=0 end=2\nN=3 L=2\nI=0\nI=1 W=a(2)\nI=2 W=!NULL\n"
        b'J=0 S=0 E=1 a=-1\nJ=1 S=1 E=2 W="\\303\\251" r=-2\n',
        b"u\t-1\ta b\nu ||| b ||| f ||| -2\n",
        b'{"id": 1, "slots": [{"a": 0.5, "": 0.5}, [["b", 1]]]}\n',
        b"abcab\n",
        b"utt\n0 1 a 1.5,20,1_2\n1 2 b 2,30,\n2 0,0,\n\n",
        b"-120.5 -7.1 2 a b\n-121.5 -5 1 b\n",
        b"NBestList1.0\n(-1200) a b\n(-1300) b\n",
        b'id;score;text\nu;-1,5;"a b"\nu;-2;b\n',
    ],
    "train": ["a b\r\n\r\n<s> é </s>".encode(form) for form in ("utf-8-sig", "utf-16")],
}
# A Sphinx file's codebooks would swallow every mutation, so inputs leave them out.
SPHINX_HEAD, SPHINX_CODEBOOK_BYTES = b"Trie Language Model\3", 3 << 18
SPHINX_CUT = len(SPHINX_HEAD) + 16


def attempt(data: bytes, folder: Path) -> bool:
    """Whether it was accepted. The first byte picks the parser; `seeds` prepares the folder."""
    import lmstore
    from lmstore.decode.inputs.files import decode_files

    kind, body = data[:1], data[1:]
    if body.startswith(SPHINX_HEAD):
        body = body[:SPHINX_CUT] + b"\0\0\0\xc6" * (SPHINX_CODEBOOK_BYTES // 4) + body[SPHINX_CUT:]
    (path := folder / "input").write_bytes(body)
    with warnings.catch_warnings(), suppress(lmstore.Error):
        warnings.simplefilter("ignore", lmstore.ModelWarning)
        warnings.simplefilter("error", RuntimeWarning)
        if kind == b"d":
            list(decode_files(lmstore.open(folder / "model.lms"), [path], nbest=2))
            return True
        if kind == b"t":
            lmstore.train(path, folder / "out.lms", threads=1)
        else:
            lmstore.convert(path, folder / "out.lms", threads=1)
        lmstore.open(folder / "out.lms").score_many(TEXT)
        return True
    return False


def seeds(folder: Path) -> list[bytes]:
    import lmstore

    with warnings.catch_warnings(action="ignore"):
        lmstore.train(TEXT, folder / "model.lms", keep_counts=True)
    models = []
    for name in ("m.arpa", "m.arpa.gz", "m.counts", "m.lm.bin"):
        lmstore.convert(folder / "model.lms", folder / name)
        models.append((folder / name).read_bytes())
    models[-1] = models[-1][:SPHINX_CUT] + models[-1][SPHINX_CUT + SPHINX_CODEBOOK_BYTES :]
    models.append((Path(__file__).parents[1] / "tests/foreign/tiny.dmp").read_bytes())
    for options in ([], ["-q", "2", "-a", "255"]) if shutil.which("build_binary") else ():
        subprocess.run(
            ["build_binary", *options, "trie", "m.arpa", "m.trie"],
            cwd=folder,
            capture_output=True,
            check=True,
        )
        models.append((folder / "m.trie").read_bytes())
    samples = SAMPLES | {"convert": models}
    return [kind[0].encode() + sample for kind, listed in samples.items() for sample in listed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    import atheris

    with atheris.instrument_imports(include=["lmstore"]):
        import lmstore.decode.inputs.files
        import lmstore.tasks.convert
        import lmstore.tasks.train  # noqa: F401

    # The fuzzer exits without unwinding, so a child runs it and this process tidies up.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "corpus").mkdir()
        for number, seed in enumerate(seeds(folder)):
            (folder / "corpus" / str(number)).write_bytes(seed)
        if child := os.fork():
            sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        limits = f"-max_total_time={arguments.seconds} -timeout=20 -rss_limit_mb=1024 -max_len=4096"
        flags = [*limits.split(), f"-seed={arguments.seed}", str(folder / "corpus")]
        atheris.Setup([sys.argv[0], *flags], lambda data: attempt(data, folder))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
