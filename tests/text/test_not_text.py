"""NUL bytes, containers, records, mistyped paths and a closed stdin."""

import gzip
import io
import os
import random
import sqlite3
import subprocess
import tarfile
import warnings
import zipfile
from collections import namedtuple
from contextlib import closing

import pytest
from samples import arrays, program, run, write_lines

import lmstore

LINES = ["the lamp is on", "the door is open", "open the door"]
CLEAN = "".join(line + "\n" for line in LINES).encode()


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace(b"door is", b"door\0is"),
        CLEAN.replace(b"\n", b"\0\n"),
        CLEAN + bytes(5000),
        b"\0" + CLEAN[:-1] + b"\0",
    ],
    ids=range(4),
)
def test_a_stray_nul_is_a_space(trained, tmp_path, data):
    (tmp_path / "text").write_bytes(data)
    with pytest.warns(lmstore.ModelWarning) as caught:
        model = trained(tmp_path / "text")
    assert sum("NUL" in str(warning.message) for warning in caught) == 1
    assert arrays(model.path) == arrays(trained(LINES).path)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize(
    "line", ["我们今天去学校看书", "あいうえおかきくけこ", "привет большой мир"]
)
@pytest.mark.filterwarnings("ignore:.*has no spaces between words")
def test_unmarked_utf16_is_not_text_with_strays(trained, tmp_path, line, encoding):
    (tmp_path / "text").write_bytes(f"{line}\n".encode(encoding) * 20)
    with pytest.raises(lmstore.InputError, match=encoding):
        trained(tmp_path / "text")
    assert line.split()[0] in trained(tmp_path / "text", encoding=encoding).vocab


@pytest.mark.parametrize(
    "data",
    [bytes(100), random.Random(0).randbytes(9000), CLEAN * 200 + "a lamp\n".encode("utf-16-le")],
    ids=["zeros", "noise", "utf-16 appended"],
)
def test_binary_data_is_refused_in_any_encoding(trained, tmp_path, data):
    (tmp_path / "text").write_bytes(data)
    with pytest.raises(lmstore.InputError, match="binary data"):
        trained(tmp_path / "text", encoding="latin-1")


def write_tar(path, mode="w"):
    with tarfile.open(path, mode) as archive:
        member = tarfile.TarInfo("text.txt")
        member.size = len(CLEAN)
        archive.addfile(member, io.BytesIO(CLEAN))


def write_zip(path, member="text.txt"):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, CLEAN)


def write_database(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("create table lines (text)")


CONTAINERS = [
    ("tar archive", write_tar),
    ("tar archive", lambda path: write_tar(path, "w:gz")),
    ("zip archive", write_zip),
    ("office document", lambda path: write_zip(path, "[Content_Types].xml")),
    ("SQLite", write_database),
    ("Parquet", lambda path: path.write_bytes(b"PAR1\x15\x04\x15" + CLEAN + b"\0\0PAR1")),
    ("compressed twice", lambda path: path.write_bytes(gzip.compress(gzip.compress(CLEAN)))),
]


@pytest.mark.parametrize(("kind", "write"), CONTAINERS)
def test_a_container_is_named_and_the_advice_works(trained, tmp_path, kind, write):
    write(tmp_path / "my data")
    with pytest.raises(lmstore.InputError, match=kind) as caught:
        trained(tmp_path / "my data")
    # A single word in backticks is a keyword argument, not a command.
    for advice in [quoted for quoted in str(caught.value).split("`")[1::2] if " " in quoted]:
        program(advice.split()[0])
        assert subprocess.run(advice, shell=True, capture_output=True).stdout == CLEAN


class Frame:
    """Like a DataFrame, it iterates over the names of its columns."""

    columns = ("text",)

    def __iter__(self):
        return iter(self.columns)


@pytest.mark.parametrize(
    "text",
    [
        [{"text": "a b"}],
        iter(["a b", {"text": "a b"}]),
        {"text": LINES},
        Frame(),
        [namedtuple("Row", "id text")("u1", "a b")],
    ],
)
def test_records_are_no_sentences(trained, text):
    with pytest.raises(lmstore.InputError, match=r'\["text"\]'):
        trained(text)


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    write_lines(tmp_path / "train.txt", LINES)
    (tmp_path / "corpus").mkdir()
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("wrap", [list, iter])
@pytest.mark.parametrize(
    "names", [["train.txt", "my notes.txt"], ["my notes.txt", "train.txt"], ["data/test.en"]]
)
def test_a_missing_file_is_an_error(in_folder, small_path, names, wrap):
    with pytest.raises(FileNotFoundError):
        lmstore.evaluate(small_path, wrap(names))


@pytest.mark.parametrize(
    "strings", [["train.txt", "notes"], ["my notes.txt"], ["corpus"], ["test.en", "test.de"]]
)
def test_a_doubt_is_said_aloud(in_folder, small_path, strings):
    with pytest.warns(lmstore.ModelWarning, match="read as sentences"):
        assert lmstore.evaluate(small_path, strings).sentences == len(strings)


@pytest.mark.parametrize("strings", [LINES, ["a", "b"], ["see a.txt", "a b."], ["and/or", "a b"]])
def test_sentences_raise_no_doubt(in_folder, small_path, strings):
    with warnings.catch_warnings(action="error"):
        assert lmstore.evaluate(small_path, strings).sentences == len(strings)


def test_a_closed_stdin(tmp_path):
    done = run("train", "-", "-o", tmp_path / "m.lms", preexec_fn=lambda: os.close(0))
    assert (done.returncode, "stdin is closed" in done.stderr) == (1, True)
