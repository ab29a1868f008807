"""Commands whose standard streams are closed, broken, or shared with a progress bar."""

import io
import os
import subprocess
import sys
import warnings

import pytest
import tqdm
from samples import command, run, write_lines

import lmstore
from lmstore import progress
from lmstore.cli.printing import say


@pytest.mark.parametrize(
    ("arguments", "number", "name"),
    [
        ("score MODEL", 0, "stdin"),
        ("stream MODEL", 0, "stdin"),
        ("train - -o m.lms", 0, "stdin"),
        ("score MODEL text", 1, "stdout"),
        ("stream MODEL", 1, "stdout"),
        ("info MODEL", 1, "stdout"),
        ("convert MODEL -", 1, "stdout"),
        ("train text -o -", 1, "stdout"),
    ],
)
def test_a_closed_stream_that_is_needed_is_named(small_path, tmp_path, arguments, number, name):
    write_lines(tmp_path / "text", ["a b"])
    words = [small_path if word == "MODEL" else word for word in arguments.split()]
    done = run(*words, stdin=b"a b\n", cwd=tmp_path, preexec_fn=lambda: os.close(number))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"{name} is closed" in done.stderr
    assert os.listdir(tmp_path) == ["text"]


@pytest.mark.parametrize("closed", [[0], [1], [2], [0, 1, 2]], ids=str)
def test_training_needs_no_stream(tmp_path, closed):
    text = write_lines(tmp_path / "text", ["a b"])
    done = run("train", text, "-o", tmp_path / "m", preexec_fn=lambda: list(map(os.close, closed)))
    assert (done.returncode, done.stdout) == (0, "")
    lmstore.train(text, tmp_path / "expected")
    assert (tmp_path / "m").read_bytes() == (tmp_path / "expected").read_bytes()


def test_a_warning_that_nobody_reads_does_not_stop_the_work(tmp_path):
    train = command("train", write_lines(tmp_path / "text", ["a b"]), "-o", tmp_path / "m.lms")
    assert b"warning" in subprocess.run(train, capture_output=True).stderr
    os.remove(tmp_path / "m.lms")
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as broken:
        assert subprocess.run(train, stderr=broken).returncode == 0
    assert "a" in lmstore.open(tmp_path / "m.lms").vocab


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def first_line(self):
        """As it would look, with each carriage return going back over it."""
        line = ""
        for part in self.getvalue().split("\n")[0].split("\r"):
            line = part + line[len(part) :]
        return line.rstrip()


@pytest.mark.parametrize("tell", [say, warnings.warn])
def test_a_message_clears_the_bar(monkeypatch, tell):
    terminal, real_bar = Terminal(), tqdm.tqdm
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(tqdm, "tqdm", lambda **settings: real_bar(**settings | {"delay": 0}))
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *where: print(message, file=terminal)
        with progress.showing(True), progress.bar("counting", 10):
            assert terminal.first_line().startswith("counting")
            tell("look out")
    assert terminal.first_line() == "look out"
