"""Other toolkits load what we write, and we load what they write."""

import gzip
import re
import subprocess

import kenlm
import pytest
from oracle import Arpa
from samples import arrays, program, random_text, run, write_lines

import lmstore

LINES = random_text(0)[:25] + random_text(1, 25, words=12)


def irstlm(folder, *arguments):
    done = subprocess.run(
        [program("irstlm"), *arguments], cwd=folder, capture_output=True, check=True
    )
    return done.stdout.decode(errors="replace")


def irstlm_scores(folder, arpa):
    write_lines(folder / "test", [f"<s> {line} </s>" for line in LINES])
    printed = irstlm(folder, "compile-lm", arpa, "--eval=test", "--debug=2")
    return [float(score) for score in re.findall(r"\[\d-gram\] (\S+)", printed)]


def our_scores(path):
    model = lmstore.open(path)
    return [logprob for line in LINES for _, logprob, _ in model.score_words(line)]


def test_irstlm_loads_ours(small_path, tmp_path):
    lmstore.convert(small_path, tmp_path / "ours.arpa")
    assert irstlm_scores(tmp_path, "ours.arpa") == pytest.approx(our_scores(small_path), abs=0.0051)


@pytest.mark.parametrize("method", ["wb", "sb"])
@pytest.mark.filterwarnings("ignore:.*is converted every time")
def test_we_load_irstlms(tmp_path, method):
    write_lines(tmp_path / "train", [f"<s> {line} </s>" for line in random_text(0, 900, words=200)])
    irstlm(tmp_path, "tlm", "-tr=train", "-n=3", f"-lm={method}", "-o=theirs.arpa")
    write_lines(tmp_path / "train", [f"<s> {line} </s>" for line in LINES])
    expected = irstlm_scores(tmp_path, "theirs.arpa")
    assert our_scores(tmp_path / "theirs.arpa") == pytest.approx(expected, abs=0.0051)
    lmstore.convert(tmp_path / "theirs.arpa", tmp_path / "again.arpa")
    peer, oracle = (
        kenlm.Model(str(tmp_path / "again.arpa")),
        Arpa((tmp_path / "theirs.arpa").read_text("utf-8")),
    )
    assert [peer.score(s) for s in LINES] == pytest.approx(
        [sum(oracle.scores(s)) for s in LINES], abs=1e-4
    )


@pytest.mark.parametrize("binary", [False, True])
def test_irstlms_quantised_models(small_path, tmp_path, binary):
    lmstore.convert(small_path, tmp_path / "ours.arpa")
    irstlm(tmp_path, "quantize-lm", "ours.arpa", "q.arpa")
    if binary:
        irstlm(tmp_path, "compile-lm", "q.arpa", "q.blm")
        with pytest.raises(lmstore.InputError, match="compile-lm --text=yes IN OUT"):
            lmstore.convert(tmp_path / "q.blm", tmp_path / "m.lms")
        irstlm(tmp_path, "compile-lm", "--text=yes", "q.blm", "q.arpa")
    assert (tmp_path / "q.arpa").read_bytes().startswith(b"qARPA")
    lmstore.convert(tmp_path / "q.arpa", tmp_path / "m.lms")
    expected = irstlm_scores(tmp_path, "q.arpa")
    assert our_scores(tmp_path / "m.lms") == pytest.approx(expected, abs=0.0051)


def test_kenlm_loads_a_unigram_model(trained, imported, tmp_path):
    model = trained(random_text(0), 1)
    lmstore.convert(model.path, tmp_path / "ours.arpa")
    assert kenlm.Model(str(tmp_path / "ours.arpa")).score("a b") == pytest.approx(
        model.score("a b")
    )
    assert arrays(imported((tmp_path / "ours.arpa").read_bytes()).path) == arrays(model.path)


def test_commands_take_foreign_files(small_path, tmp_path):
    lmstore.convert(small_path, tmp_path / "m.arpa.zst")
    for arguments in (["eval", "-"], ["score"], ["predict", "a"]):
        foreign, own = (
            run(arguments[0], path, *arguments[1:], stdin=b"a b")
            for path in (tmp_path / "m.arpa.zst", small_path)
        )
        assert foreign.stdout == own.stdout != ""
    assert "arpa" in run("info", tmp_path / "m.arpa.zst").stdout.split()
    assert "contexts sum to 1" in run("verify", tmp_path / "m.arpa.zst").stdout
    assert (
        run(
            "convert", "-", tmp_path / "m.lms", stdin=gzip.compress(small_path.read_bytes())
        ).returncode
        == 0
    )
    assert arrays(tmp_path / "m.lms") == arrays(small_path)
