import json
import math

import pytest
from oracle import KneserNey
from samples import random_text, recognise, run, write_lines

import lmstore
from lmstore.decode.inputs.files import decode_files

ORACLE = KneserNey(random_text(0), 3)
ON_NODES = """# words on nodes, last node first, as PocketSphinx writes them
VERSION=1.0
start=5
end=0
N=6	L=7
I=0	t=0.9	W=!SENT_END	v=1
I=1	t=0.6	W=!NULL	v=1
I=2	t=0.3	W=b(2)	v=2
I=3	t=0.3	W=[NOISE]
I=4	t=0.1	W=a
I=5	t=0.0	W=!SENT_START
J=0	S=1	E=0	a=-1	p=0.5
J=1	S=2	E=1	a=-2
J=2	S=3	E=1	a=-3
J=3	S=4	E=2	a=-4	l=-50
J=4	S=4	E=3	a=-5
J=5	S=5	E=4	a=-6
J=6	S=2	E=0	a=-9
"""
ON_LINKS = """UTTERANCE=second base=10
NODES=3 LINKS=2
I=0
I=1
I=2
J=0 START=0 END=1 WORD="\\303\\251" acoustic=-1 r=-0.5
J=1 S=1 E=2 W='em a=-2
"""


def decoded(model_path, tmp_path, text, **options):
    (tmp_path / "input").write_text(text, "utf-8")
    results = decode_files(lmstore.open(model_path), [tmp_path / "input"], nbest=9, **options)
    return {key: {" ".join(h.words): h.score for h in found} for key, found in results}


def expected(scores, weight=1, scale=1):
    totals = {text: s * scale + weight * sum(ORACLE.scores(text)) for text, s in scores.items()}
    return pytest.approx(totals, abs=1e-4)


def test_lattices(small_path, tmp_path):
    assert decoded(small_path, tmp_path, ON_NODES + ON_LINKS) == {
        "input": expected({"a b": -13, "a": -15}, 10, math.log10(math.e)),
        "second": expected({"é 'em": -3.5}, 10),
    }


@pytest.mark.parametrize(
    "text",
    [
        "# a note\nu\t-0.1E+01\ta b\nu -2.5 <s> b </s>\nu\t-9\n",
        "u ||| a b ||| f= 3 ||| -1\nu ||| b ||| -2.5\nu |||  ||| x ||| -9",
    ],
)
def test_nbest_lists(small_path, tmp_path, text):
    found = decoded(small_path, tmp_path, text, log_base=10)
    assert found == {"u": expected({"a b": -1, "b": -2.5, "": -9})}


def test_confusion_networks(small_path, tmp_path):
    text = '[[["a", 1]], [["b", 0.1], [null, 0.004], ["<eps>", 0.006]]]\n\n'
    text += '{"id": "x", "slots": [{"b": 1, "a": 0}]}'
    found = decoded(small_path, tmp_path, text)
    assert found == {1: expected({"a b": -1, "a": -2}), "x": expected({"b": 0})}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ON_NODES.replace("S=4\tE=3", "S=4\tE=7"), "line 16: E=7 names no node"),
        (ON_NODES.replace("a=-3", "a=nan"), "line 14: expected a number"),
        (ON_NODES.replace("J=4", "oops J=4"), "line 16: expected NAME=VALUE"),
        (ON_NODES[: ON_NODES.index("J=6")], "line 17: the header promises 7 links"),
        (ON_NODES.replace("S=2\tE=0", "S=2\tE=4"), "line 2: the lattice has a cycle"),
        (ON_NODES.replace("S=5\tE=4", "S=3\tE=0"), "line 2: no path"),
        (ON_NODES.replace("I=3", "I=2"), "line 9: node 2 is defined twice"),
        ("u -1 a\nu one b\n", "line 2: expected a number"),
        ("u -1 a\nv -1 b\nu -2 b", "line 3: the lines of id u are apart"),
        ('[\n [["a", 1]]\n]', "line 1: not JSON with one network a line"),
        ('[[["a", 1]]]\n[[["a", 1]', "line 2: not JSON"),
        ('[[["a", -1.5]]]', "line 1: -1.5 is no probability"),
        ('[["a", "b"]]', "line 1: a slot is"),
        ("[[]]", "line 1: a slot has no word"),
    ],
    ids=range(14),
)
def test_malformed_input_names_the_line(small_path, tmp_path, text, message):
    with pytest.raises(lmstore.InputError, match=f"input, {message}"):
        decoded(small_path, tmp_path, text)


@pytest.mark.parametrize(
    "references",
    [
        "a b a\n\nb\n",
        "y b\nx a b a\n",
        "<s> b </s> (y)\na b a (x)\n",
        "b [NOISE] (y -12)\na <sil> b a (x -7)\n",
    ],
)
def test_word_error_rate(small_path, tmp_path, references):
    (tmp_path / "ref").write_text(references)
    done = run("rescore", small_path, "--references", tmp_path / "ref", stdin=b"x -1 a b\ny -1 b\n")
    assert done.stdout == "a b\nb\n"
    assert "word error rate 25.00% (1 errors in 4 words)" in done.stderr


@pytest.mark.parametrize("references", ["y b\nX a b\n", "a b (p)\nb (q)\n"])
def test_references_that_lack_an_id(small_path, tmp_path, references):
    (tmp_path / "ref").write_text(references)
    done = run("rescore", small_path, "--references", tmp_path / "ref", stdin=b"x -1 a b\ny -1 b\n")
    assert "none for utterance x" in done.stderr


def test_a_number_is_no_id(small_path, tmp_path):
    (tmp_path / "ref").write_text("1 b\n")
    done = run("rescore", small_path, "--references", tmp_path / "ref", stdin=b'[{"1 b": 1}]')
    assert "(0 errors in 2 words)" in done.stderr


@pytest.mark.filterwarnings("ignore:.*does not split words")
def test_words_split_as_the_model_splits_them(small_path, tmp_path):
    found = decoded(small_path, tmp_path, "u ||| a\tb\xa0a [sic] ||| -1", log_base=10)
    words = "a b\xa0a [sic]"
    assert found == {"u": {words: pytest.approx(sum(ORACLE.scores("a ? ?")) - 1, abs=1e-4)}}


def test_a_lattice_that_starts_with_its_scales(small_path, tmp_path):
    assert list(decoded(small_path, tmp_path, "lmscale=12\n" + ON_LINKS)) == ["second"]


def test_unspaced_text_whole_and_incremental(real):
    text, spaced = b"thankyou\n\ngodblessamerica", "thank you\n\ngod bless america\n"
    assert run("rescore", real / "model.lms", stdin=text).stdout == spaced
    flags = "--incremental", "--format", "text"
    assert run("rescore", real / "model.lms", *flags, stdin=text).stdout == spaced
    result = json.loads(
        run("rescore", real / "model.lms", "--json", "--nbest", 2, stdin=b"thankyou").stdout
    )
    assert [len(result["hypotheses"]), result["hypotheses"][0]["text"]] == [2, "thank you"]


def test_a_lattice_from_pocketsphinx(tmp_path):
    """Given the recogniser's own best words as its only text, the model must find them."""
    recogniser = recognise("we are one people")
    heard = recogniser.hyp().hypstr
    recogniser.get_lattice().write_htk(str(tmp_path / "speech.slf"))
    lmstore.train(write_lines(tmp_path / "text", [heard] * 500), tmp_path / "m.lms")
    assert run("rescore", tmp_path / "m.lms", tmp_path / "speech.slf").stdout == heard + "\n"
