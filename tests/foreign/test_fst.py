"""Our FSTs, read by OpenFst's own tools and compared with kaldilm's."""

import math
import random
import subprocess

import kaldilm
import pytest
from samples import program, random_text, run, write_lines

import lmstore

LINES = [*random_text(0)[:6], *random_text(1, 6)]


def tool(folder, name, *arguments, stdin=None):
    return subprocess.check_output([program(name), *arguments], input=stdin, cwd=folder)


def path_weights(folder, fst, symbols, lines=LINES):
    """The best path of each line, on the output side, where backing off is <eps>."""
    tool(folder, "fstarcsort", "--sort_type=olabel", fst, "sorted.fst")
    weights = []
    for words in map(str.split, lines):
        text = "".join(f"{i} {i + 1} {w} {w}\n" for i, w in enumerate(words)) + f"{len(words)}\n"
        tables = f"--isymbols={symbols}", f"--osymbols={symbols}"
        line = tool(folder, "fstcompile", *tables, stdin=text.encode())
        composed = tool(folder, "fstcompose", "sorted.fst", "-", stdin=line)
        weights.append(
            float(tool(folder, "fstshortestdistance", "--reverse", stdin=composed).split()[1])
        )
    return weights


def kaldilms_weights(folder, model, symbols, lines=LINES, backoff="#0"):
    lmstore.convert(model, folder / "m.arpa")
    paths = [str(folder / name) for name in ("m.arpa", "theirs.fst", symbols)]
    kaldilm.arpa2fst(paths[0], paths[1], disambig_symbol=backoff, read_symbol_table=paths[2])
    return pytest.approx(path_weights(folder, "theirs.fst", symbols, lines), abs=1e-3)


def facts(folder, fst):
    """fstinfo fails if the properties that the file claims are false."""
    lines = tool(folder, "fstinfo", "--fst_verify_properties", fst).decode().splitlines()
    return dict(line.rsplit(None, 1) for line in lines)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_both_forms_weigh_paths_as_kaldilms_does(trained, tmp_path, order):
    model = trained(random_text(0), order)
    lmstore.convert(model, tmp_path / "G.fst")
    lmstore.convert(model, tmp_path / "G.fst.txt")
    tool(tmp_path, "fstcompile", "--isymbols=G.syms", "--osymbols=G.syms", "G.fst.txt", "text.fst")
    ours = path_weights(tmp_path, "G.fst", "G.syms")
    assert ours == kaldilms_weights(tmp_path, model, "G.syms")
    assert ours == pytest.approx(path_weights(tmp_path, "text.fst", "G.syms"))
    if order < 3:
        assert ours == pytest.approx([-s * math.log(10) for s in model.score_many(LINES)], abs=1e-3)
    found = facts(tmp_path, "G.fst")
    assert (found["fst type"], found["arc type"], found["initial state"]) == (
        "vector",
        "standard",
        "0",
    )
    assert found["input label sorted"] == found["accessible"] == found["input deterministic"] == "y"
    assert found["cyclic at initial state"] == "n"


def test_a_model_of_many_parts(real, tmp_path):
    lmstore.convert(real / "model.lms", tmp_path / "G.fst")
    lmstore.convert(real / "model.lms", tmp_path / "text", to="fst", symbols=tmp_path / "G.syms")
    tables = "--isymbols=G.syms", "--osymbols=G.syms", "--keep_state_numbering"
    compiled = tool(tmp_path, "fstcompile", *tables, "text")
    tool(tmp_path, "fstequal", "-", "G.fst", stdin=tool(tmp_path, "fstarcsort", stdin=compiled))


@pytest.mark.parametrize("output", ["G.fst", "G.fst.txt"])
def test_numbers_from_a_table_that_lacks_a_word(small_path, tmp_path, output):
    words = [word for word in lmstore.open(small_path).vocab if word not in ("bb", "<unk>")]
    words += ["<UNK>", "zebra", "#1", "#0"]
    random.Random(0).shuffle(words)
    write_lines(tmp_path / "words.txt", [f"{w} {i}" for i, w in enumerate(["<eps>", *words])])
    flags = "--read-symbols", tmp_path / "words.txt", "--backoff-label", "#1"
    done = run("convert", small_path, tmp_path / output, *flags)
    assert "lacks 1 of the model's words, such as 'bb'" in done.stderr
    assert not (tmp_path / "G.syms").exists()
    if output != "G.fst":
        tool(tmp_path, "fstcompile", output, "G.fst")
    lines = [line for line in LINES if "bb" not in line.split()]
    expected = kaldilms_weights(tmp_path, small_path, "words.txt", lines, "#1")
    assert path_weights(tmp_path, "G.fst", "words.txt", lines) == expected
    arcs = [line.split() for line in tool(tmp_path, "fstprint", "G.fst").decode().splitlines()]
    assert {arc[2] for arc in arcs if arc[3:4] == ["0"]} == {str(words.index("#1") + 1)}
    assert str(words.index("<UNK>") + 1) in {arc[2] for arc in arcs if len(arc) > 3}
    assert facts(tmp_path, "G.fst")["accessible"] == "y"


def test_backing_off_by_epsilon_or_by_a_number(small_path, tmp_path):
    lmstore.convert(small_path, tmp_path / "G.fst", backoff_label="<eps>")
    assert facts(tmp_path, "G.fst")["acceptor"] == "y"
    assert "#0" not in (tmp_path / "G.syms").read_text("utf-8")
    lmstore.convert(
        small_path, tmp_path / "H.fst", read_symbols=tmp_path / "G.syms", backoff_label=500
    )
    assert b"0\t1\t500\t0\t" in tool(tmp_path, "fstprint", "H.fst")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "is empty|no symbols"),
        ("a 1\nb\n#0 3\n", "line 2: expected a symbol and its number"),
        ("a 1\na 2\n", "line 2: 'a' has two numbers"),
        ("a 1\nb 1\n#0 3\n", "label 1 would stand for two"),
        ("A 1\n#0 2\n", "none of the model's words"),
        ("a 1\nb 7\n", "no symbol #0.*such as 8"),
    ],
)
def test_tables_that_will_not_do(small_path, tmp_path, table, message):
    (tmp_path / "words.txt").write_text(table)
    with pytest.raises(lmstore.InputError, match=message):
        lmstore.convert(small_path, tmp_path / "G.fst", read_symbols=tmp_path / "words.txt")
    assert not (tmp_path / "G.fst").exists()
