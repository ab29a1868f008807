"""Text rules that a user gives to a foreign model. KenLM, on text that is ready, is the oracle."""

import json
import pickle
import subprocess

import kenlm
import pytest
from expected import CONVERTED
from samples import program, run, write_lines

import lmstore

READY = ["the café is open", "the first ferry is late", "the café is late"]
RAW = ["The CAFE\u0301 is Open", "THE \ufb01rst ferry is late", "the Café is late"]
RULES = {"lowercase": True, "normalize": "NFKC"}
FLAGS = "--lowercase", "--normalize", "NFKC"


def foreign(folder, lines, form):
    """A model of the lines with no rules recorded, and KenLM's module on it."""
    arpa, path = folder / "m.arpa", folder / "m.bin"
    lmstore.train(lines, folder / "m.lms", smoothing="witten-bell")
    lmstore.convert(folder / "m.lms", arpa)
    if form != "arpa":
        build = [program("build_binary"), *form.split(), arpa, path]
        subprocess.run(build, check=True, capture_output=True)
    return arpa if form == "arpa" else path, kenlm.Model(str(arpa))


@pytest.mark.parametrize("form", ["probing", "trie", "-v probing"])
def test_opening(tmp_path, form):
    path, peer = foreign(tmp_path, READY, form)
    expected = pytest.approx(list(map(peer.score, READY)), abs=1e-5)
    model = lmstore.open(path, **RULES)
    assert model.score_many(RAW) == expected
    assert pickle.loads(pickle.dumps(model)).score_many(RAW) == expected
    assert model.vocab.id("THE") == model.vocab.id("the") > 2


@CONVERTED
@pytest.mark.parametrize("form", ["arpa", "trie"])
def test_tasks_and_commands(tmp_path, form):
    path, peer = foreign(tmp_path, READY, form)
    scores = pytest.approx(list(map(peer.score, READY)), abs=1e-5)
    perplexities = pytest.approx(list(map(peer.perplexity, READY)), rel=1e-5)
    docs = write_lines(tmp_path / "in.jsonl", (json.dumps({"text": text}) for text in RAW))
    lmstore.filter(path, docs, tmp_path / "out.jsonl", **RULES)
    for output in ((tmp_path / "out.jsonl").read_text(), run("filter", path, docs, *FLAGS).stdout):
        rows = list(map(json.loads, output.splitlines()))
        assert [row["text"] for row in rows] == RAW
        assert [row["perplexity"] for row in rows] == perplexities
    raw = write_lines(tmp_path / "raw.txt", RAW)
    assert list(map(float, run("score", path, raw, *FLAGS).stdout.split())) == scores
    assert run("convert", path, tmp_path / "kept.lms", *FLAGS).returncode == 0
    assert lmstore.open(tmp_path / "kept.lms").score_many(RAW) == scores


def test_learning_over_a_foreign_base(tmp_path):
    (path, _), mine = foreign(tmp_path, READY, "trie"), tmp_path / "me.lmp"
    assert run("learn", mine, "--base", path, *FLAGS, stdin=b"The Okonkwo ferry").returncode == 0
    assert "okonkwo" in list(lmstore.personal(lmstore.open(path, **RULES), mine).vocab)


def test_characters(tmp_path):
    spaced = [" ".join(line).replace("   ", " <space> ") for line in READY]
    path, peer = foreign(tmp_path, spaced, "trie")
    found = lmstore.open(path, tokens="char", **RULES).score_many(RAW)
    assert found == pytest.approx(list(map(peer.score, spaced)), abs=1e-4)


@pytest.mark.parametrize("rules", [{"lowercase": True}, {"tokens": "char"}])
def test_rules_that_do_not_fit_get_a_warning(tmp_path, rules):
    path, _ = foreign(tmp_path, [line.upper() for line in READY], "trie")
    with pytest.warns(lmstore.ModelWarning, match="no text becomes"):
        lmstore.open(path, **rules)
    with pytest.warns(lmstore.ModelWarning, match="no text becomes"):
        lmstore.convert(path, tmp_path / "out.lms", **rules)


def test_a_models_own_form_is_not_overridden(trained):
    model = trained(READY, normalize="NFC", smoothing="witten-bell")
    with pytest.raises(lmstore.OptionError, match="puts text in NFC"):
        lmstore.open(model.path, normalize="NFD")
