import json
import math
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest
from oracle import KneserNey
from samples import command, random_text, run, write_lines

ORACLE = KneserNey(random_text(0), 3)


def test_train_from_stdin_and_files(tmp_path):
    text = random_text(0)
    rest = "\n".join(text[50:]).encode()
    first, model = write_lines(tmp_path / "first", text[:50]), tmp_path / "m.lms"
    done = run("train", first, "-o", model, "-", "--order", 3, stdin=rest)
    assert (done.returncode, done.stdout) == (0, "")
    assert "120 sentences" in done.stderr
    assert float(run("score", model, stdin=b"a b").stdout) == pytest.approx(
        sum(ORACLE.scores("a b"))
    )


def test_eval(small_path):
    result = json.loads(run("eval", small_path, "-", "--json", stdin=b"a zebra\n\nb\n").stdout)
    scores = ORACLE.scores("a zebra") + ORACLE.scores("b")
    assert (result["tokens"], result["oov"], result["sentences"]) == (5, 1, 2)
    assert result["logprob"] == pytest.approx(sum(scores))
    assert math.log10(result["perplexity"]) == pytest.approx(-sum(scores) / 5)
    assert math.log10(result["perplexity_known"]) == pytest.approx((scores[1] - sum(scores)) / 4)


def test_score_lines_up_with_its_input(small_path):
    first, empty, _ = run(
        "score", small_path, "--words", stdin=b"a zebra\n \nb"
    ).stdout.splitlines()
    total, *tokens = first.split("\t")
    assert [token.split()[0] for token in tokens] == ["a", "<unk>", "</s>"]
    expected = ORACLE.scores("a zebra")
    assert [float(token.split()[1]) for token in tokens] == pytest.approx(expected, abs=1e-5)
    assert (float(total), empty) == (pytest.approx(sum(expected)), "")


@pytest.mark.parametrize(
    ("flags", "inputs"),
    [([], [b"a ", b"b ", b"\n"]), (["--token-per-line"], [b"a\n", b"b\n", b"\n"])],
)
def test_stream_answers_each_token_before_the_next(small_path, flags, inputs):
    with subprocess.Popen(
        command("stream", small_path, *flags), stdin=PIPE, stdout=PIPE
    ) as process:
        for data, word, expected in zip(
            inputs, ["a", "b", "</s>"], ORACLE.scores("a b"), strict=True
        ):
            process.stdin.write(data)
            process.stdin.flush()
            token, logprob = process.stdout.readline().decode().split("\t")
            assert (token, float(logprob)) == (word, pytest.approx(expected, abs=1e-5))
        process.stdin.close()
        assert process.stdout.read() == b""


def test_predict(small_path):
    lines = run("predict", small_path, "b a", "-k", 2).stdout.splitlines()
    best = sorted(ORACLE.words, key=lambda word: -ORACLE.logprob(["<s>", "b", "a"], word))
    assert [line.split("\t")[0] for line in lines] == best[:2]


def test_info(small_path):
    facts = json.loads(run("info", small_path, "--json").stdout)
    assert facts["ngrams"][1:] == [sum(len(ngram) == n for ngram in ORACLE.raw) for n in (2, 3)]
    assert sum(facts["parts"].values()) == small_path.stat().st_size
    assert "modified-kn" in run("info", small_path).stdout


def test_convert_through_pipes(small_path, tmp_path):
    arpa = run("convert", small_path, "-").stdout
    assert run("convert", "-", tmp_path / "m.lms", stdin=arpa.encode()).returncode == 0
    assert run("convert", tmp_path / "m.lms", "-", "--to", "arpa").stdout == arpa


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train text -o 3", "--order 3"),
        ("train text -o m.lms --order 21", "from 1 to 20"),
        ("train absent -o m.lms", "cannot read absent"),
        ("train text -o no/folder/m.lms", "cannot write no/folder"),
        ("train text -o text", "also an input"),
        ("train text -o .", "folder"),
        ("train text -o new/", "names a folder"),
        ("train text -o new/.", "names a folder"),
        ("train text -o text/", "names a folder"),
        ("convert text new.arpa/ --to arpa", "names a folder"),
        ("train text -o m.lms --max-size 1,5MB", "no comma"),
        ("train text -o m.lms --memory 1e400", "must be a size"),
        ("merge text text -o m.lms --weights 1e308 1e308", "too large"),
        ("train text -o m.lms --temp-dir absent", "--temp-dir"),
        ("train - -o m.lms", "stdin: no text"),
        ("eval absent text", "cannot open absent"),
        ("convert text out.what", "--to"),
        ("convert text out.lms", "no model"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, message):
    write_lines(tmp_path / "text", ["a b"])
    done = run(*arguments.split(), cwd=tmp_path)
    assert done.returncode != 0
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert os.listdir(tmp_path) == ["text"]


def test_a_closed_pipe_ends_quietly(real):
    for arguments in (
        ["score", real / "model.lms", real / "train.txt", "--words"],
        ["convert", real / "model.lms", "-"],
    ):
        with subprocess.Popen(command(*arguments), stdout=PIPE, stderr=PIPE) as process:
            process.stdout.readline()
            process.stdout.close()
            assert process.stderr.read() == b""


# The command, held still each time that it has passed on some of a store's arrays or of an
# ARPA file's lines. It says so on stdout, and goes on when it gets a line on stdin.
STEPPED_COMMAND = """
import contextlib, sys
from lmstore import progress
from lmstore.cli.main import main

def pause(amount):
    print("paused", flush=True)
    sys.stdin.readline()

progress.bar = lambda label, *rest: contextlib.nullcontext(
    pause if label.startswith("writing") else lambda amount: None
)
sys.exit(main(sys.argv[1:]))
"""


def bytes_written_in(folder, process):
    """The size of the largest file that the process has open there, with a name or without."""
    links = Path(f"/proc/{process.pid}/fd").iterdir()
    sizes = [link.stat().st_size for link in links if link.readlink().parent == folder.resolve()]
    return max(sizes, default=0)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs Linux's list of open files")
@pytest.mark.parametrize("name", ["m.lms", "m.arpa"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_write_leaves_the_old_model(tmp_path, real, stop, name):
    outputs, scratch = tmp_path / "outputs", tmp_path / "scratch"
    outputs.mkdir(), scratch.mkdir()
    (outputs / name).write_bytes(b"old")
    arguments = "convert", real / "model.lms", outputs / name, "--temp-dir", scratch
    with subprocess.Popen(
        [sys.executable, "-P", "-c", STEPPED_COMMAND, *arguments],
        stdin=PIPE,
        stdout=PIPE,
        stderr=PIPE,
        bufsize=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while True:
            assert process.stdout.readline() == b"paused\n", "it ended before it was interrupted"
            if bytes_written_in(outputs, process) > 100_000:
                break
            process.stdin.write(b"\n")
        process.send_signal(stop)
        assert process.communicate()[1] == b""
    assert process.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert {path.name: path.read_bytes() for path in outputs.iterdir()} == {name: b"old"}
    assert os.listdir(scratch) == []


@pytest.mark.parametrize("share", [0.05, 0.95])
def test_a_failed_write_leaves_the_old_model(tmp_path, real, share):
    """The low limit stops a scratch file; the high one stops the store itself."""
    (tmp_path / "m.lms").write_bytes(b"old")
    limit = int((real / "model.lms").stat().st_size * share)
    done = run(
        *("convert", real / "model.lms", tmp_path / "m.lms", "--temp-dir", tmp_path),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 1
    assert "cannot write" in done.stderr
    assert ("scratch" in done.stderr) == (share < 0.5)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"m.lms": b"old"}
