"""With no extra: the main job, work for each core dependency, and what a missing extra says."""

import io
import pkgutil
import shutil
import subprocess
import time
from contextlib import redirect_stderr
from importlib import import_module
from pathlib import Path

from job_support import GOLDEN, ROOT, assert_equal, check_scores, output_of, train

import lmstore
from lmstore import progress

# Only these may need another library just to be imported.
ADAPTERS = {
    f"lmstore.compat.{name}"
    for name in ("flashlight", "pyctcdecode.original", "pyctcdecode.processor")
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


def refusal(*arguments):
    done = subprocess.run(["lmstore", *arguments], capture_output=True, text=True)
    assert done.returncode and "Traceback" not in done.stderr, done.stderr
    return done.stderr


output_of("python", ROOT / "tests/wheel/main_job.py")
for module in pkgutil.walk_packages(lmstore.__path__, "lmstore."):
    if module.name not in ADAPTERS and not module.name.endswith("__main__"):
        import_module(module.name)

# numpy, msgpack and marisa-trie: each layout, from this install and from a release.
for layout, released in {"fast": "v1-fast", "compact": "v1-compact", "tiny": "v2-tiny"}.items():
    check_scores(train("--layout", layout))
    output_of("lmstore", "verify", "model.lms")
    check_scores(GOLDEN / f"{released}.lms")

# zstd, written and read.
output_of("lmstore", "filter", "model.lms", GOLDEN / "corpus.txt", "-o", "kept.zst")
assert_equal(Path("kept.zst").read_bytes()[:4], b"\x28\xb5\x2f\xfd")
check_scores(train(text="kept.zst"))

# lmdb: a new user's file, and one from a release.
for user in ("new.lmp", shutil.copyfile(GOLDEN / "personal-v1.lmp", "released.lmp")):
    output_of("lmstore", "learn", user, "-", "--base", "model.lms", stdin="the zzyzx ferry\n")
    found = output_of("lmstore", "predict", "model.lms", "the", "--prefix=zz", "--personal", user)
    assert_equal(found.split()[:1], ["zzyzx"])

# tqdm draws only on a terminal, and only for slow work.
with redirect_stderr(Terminal()) as terminal, progress.showing(True):
    for _ in progress.steps("waiting", range(2)):
        time.sleep(0.3)
assert "waiting:  50%" in terminal.getvalue(), terminal.getvalue()

Path("rows.parquet").write_bytes(b"PAR1\x15\x04" + bytes(20) + b"PAR1")
Path("tokenizer.json").write_text('{"model": {}}')
Path("pieces.model").write_bytes(b"\n\x0e\n\x05<unk>\x15\0\0\0\0\x18\x02")
training = "train", GOLDEN / "corpus.txt", "-o", "none.lms"
assert "pyarrow" in refusal("train", "rows.parquet", "--field", "text", "-o", "none.lms")
assert "extra `tokenizers`" in refusal(*training, "--tokenizer", "tokenizer.json")
assert "extra `sentencepiece`" in refusal(*training, "--tokenizer", "pieces.model")
