"""HTK's and Kaldi's lattices. At weight 0, a path's score is the sum of its file's scores."""

import math
import random

import pytest
from samples import run

import lmstore
from lmstore.decode.inputs.files import decode_files

LOG10_E = math.log10(math.e)
WORDS = ["<eps>", "we", "have", "half", "peace"]


def near(scores):
    return pytest.approx(scores, abs=1e-4)


def chain(*words):
    return "".join(f"J={n} S={n} E={n + 1} W={word} a=0\n" for n, word in enumerate(words))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("acscale.slf", "we have peace"),
        ("brackets.txt", "we have [laughter]"),
        ("dir-first.slf", "we have"),
        ("fillers.slf", "we [laughter]"),
        ("kaldi-lattice.txt", "we have"),
        ("lmscale.slf", "we have peace"),
        ("nbest-decimal-comma.tsv", "we have peace"),
        ("nbest-header.tsv", "we have peace"),
        ("nbest-minus-inf.txt", "we have peace"),
        ("no-nodes.slf", "we have"),
        ("node-scores.slf", "we half peace"),
        ("prscale.slf", "we have peace"),
        ("single-quotes.slf", "we have peace"),
        ("srilm-nbest.txt", "we half peace"),
        ("sublat.slf", "we have"),
        ("trailing-comment.slf", "we have"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_cases(peace, cases, name, words):
    assert [" ".join(found[0].words) for _, found in decode_files(peace, [cases / name])] == [words]


def test_header_scales_and_the_flags_that_override_them(read):
    text = """base=10 acscale=0.5 prscale=2 duscale=3 x2scale=4 ngscale=7 lmscale=5 wdpenalty=-0.25
J=0 S=0 E=1 W=we a=-8 r=-1 ds=-0.1 x1=-50 x2=-0.01 l=-60 n=-70
J=1 S=1 E=2 W=have
J=2 S=2 E=3 W=peace
"""
    others = -2 - 0.3 - 0.04
    assert read(text)["input"] == near({"we have peace": -4 + others - 5 * 2.1 - 0.75})
    flags = {"weight": 1, "penalty": 0, "acoustic_scale": 2}
    assert read(text, **flags)["input"] == near({"we have peace": -16 + others - 2.1})


def test_each_lattice_has_its_own_header(read):
    body = chain("we", "have", "peace").replace(" a=0", "")
    found = read(f"U=a lmscale=2 wdpenalty=-1\n{body}U=b\n{body}U=c base=0 wdpenalty=0.1\n{body}")
    scores = {key: paths["we have peace"] for key, paths in found.items()}
    assert scores == near({"a": -4.2 - 3 * LOG10_E, "b": -21, "c": -21 - 3})


@pytest.mark.parametrize(("direction", "score"), [("f", -1 - 20 - 400), ("b", -20 - 2 - 400)])
def test_a_link_takes_what_it_lacks_from_a_node(read, direction, score):
    text = f"""dir={direction} base=10
I=0 W=we a=-1
I=1 W=have a=-2
I=2 W=peace a=-400
J=0 S=0 E=1 a=-20
J=1 S=1 E=2 W=!NULL
"""
    assert read(text, weight=0)["input"] == near({"we have peace": score})


@pytest.mark.parametrize(
    ("written", "word"),
    [
        ("'em", "'em"),
        ("'em d=goin'", "'em"),
        ("\\'em", "'em"),
        ('"\'em"', "'em"),
        ("'o\\'clock'", "o'clock"),
        ("'new york'", "new york"),
        ("new\\ york", "new york"),
        ("c#", "c#"),
        ("a\\\\", "a\\"),
        ("caf\\303\\251", "café"),
        ("caf\\0303\\0251", "café"),
        ("caf\\037777777703\\037777777651", "café"),
    ],
)
def test_quotes_and_escapes(read, written, word):
    assert list(read(chain(written))["input"]) == [word]


def test_known_words_are_kept_whole(read, trained, imported, cases):
    text = chain("'n'", "[um]", "[ah](2)", "a(2)", "b(2)", "<sil>", "!SIL", "<unk>")
    model = trained(["'n' [um] a(2) b <sil>"])
    assert list(read(text, model)["input"]) == ["'n' [um] a(2) b <sil> <unk>"]
    impossible = imported((cases / "m.arpa").read_text().replace("-1.5\t[laughter]", "-99\t-pau-"))
    assert list(read(chain("we", "-pau-"), impossible)["input"]) == ["we"]


def test_the_fillers_flag(peace_path, cases):
    done = run("rescore", peace_path, cases / "fillers.slf", "--fillers=-pau-,[laughter],!SIL")
    assert done.stdout == "we [vocalized-noise] <SPOKEN_NOISE>\n"


def test_nested_sublattices_are_copied_for_each_use(read):
    text = """SUBLAT=verb base=10
J=0 S=0 E=1 W=have a=-1
J=1 S=0 E=1 W=half a=-2
.
S=twice
I=0 L=verb
I=1 L=verb
J=0 S=0 E=1
.
I=0 W=we
I=1 L=twice
J=0 S=0 E=1
"""
    scores = {"we have have": -2, "we have half": -3, "we half have": -3, "we half half": -4}
    assert read(text, weight=0) == {"input": near(scores)}


def random_arcs(rng, size=6):
    ends = [(at, rng.randint(at + 1, size)) for at in range(size) for _ in range(2)]
    return [(*pair, rng.randrange(len(WORDS)), rng.randint(-8, 80) / 4) for pair in ends]


def best_costs(arcs, finals, state=0):
    """Each word sequence's least cost, by walking every path."""
    best = {(): finals[state]} if state in finals else {}
    for source, target, label, cost in arcs:
        for words, rest in best_costs(arcs, finals, target).items() if source == state else ():
            words = (WORDS[label], *words) if label else words
            best[words] = min(cost + rest, best.get(words, math.inf))
    return best


@pytest.mark.parametrize("spelled", [False, True])
@pytest.mark.parametrize("form", ["{}\t{}\t{}\t3.5,{},1_2", "{} {} 77 {} -1e-2,{}"])
def test_kaldi_against_every_path(read, tmp_path, form, spelled):
    (tmp_path / "words.txt").write_text("".join(f"{w} {n}\n" for n, w in enumerate(WORDS)))
    rng, text, expected = random.Random(0), "", {}
    for key in ("utt-a", "17", "utt-c"):
        arcs = random_arcs(rng)
        lines = [form.format(a, b, WORDS[n] if spelled else n, cost) for a, b, n, cost in arcs]
        text += "\n".join([key + " ", *lines, "4\t9,2.5" + "," * ("_" in form), "6", "", ""])
        costs = best_costs(arcs, {4: 2.5, 6: 0})
        expected[key] = near({" ".join(words): -c * LOG10_E for words, c in costs.items()})
    assert (
        read(text, weight=0, read_symbols=None if spelled else tmp_path / "words.txt") == expected
    )


def test_kaldi_takes_a_weight_or_an_acoustic_scale(read):
    text = "u \n5 1 we 9,20,\n1 2 have\n2 3 #0\n3 0 peace 0,0,\n0\n"
    assert read(text)["u"] == near({"we have peace": -20 * LOG10_E - 21})
    assert read(text, acoustic_scale=0.1)["u"] == near({"we have peace": -2 * LOG10_E - 2.1})


def test_an_empty_kaldi_lattice(read):
    found = read("a \n\nb \n0 1 we 0,1,\n1\n\n", warning="the lattice of a is empty")
    assert {key: list(paths) for key, paths in found.items()} == {"a": [""], "b": ["we"]}


def test_the_advice_for_numeric_labels_works(peace_path, tmp_path):
    lattice, words = b"u \n0 1 2 0,1,\n1\n", tmp_path / "words.txt"
    refused = run("rescore", peace_path, stdin=lattice)
    assert (refused.stdout, "pass --read-symbols" in refused.stderr) == ("", True)
    words.write_text("<eps> 0\nwe 1\n")
    assert "no word 2" in run("rescore", peace_path, "--read-symbols", words, stdin=lattice).stderr
    words.write_text("<eps> 0\nwe 2\n")
    assert run("rescore", peace_path, "--read-symbols", words, stdin=lattice).stdout == "we\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I=0 L=verb\n", "line 1: L=verb names no sub-lattice"),
        ("SUBLAT=verb\nI=0 W=we\n.\n", "no main lattice"),
        ("N=3 L=2\nI=0 W=we\nI=2 W=a\nJ=0 S=0 E=1\nJ=1 S=1 E=2\n", "promises 3 nodes"),
        ("N=2 L=1\nJ=0 S=0 E=2 W=we\n", "promises 2 nodes"),
        ("u \n0 1 we 0,1,\n1 2 have 0,1,\n", "line 3: the lattice of u has no final state"),
        ("u \n0 1 we 0,1,\n1 2 have 0,x,\n2\n", "line 3: expected FROM TO WORD"),
        ("u \n0 1 we 0,nan,\n1\n", "line 2: expected a number"),
        ("u \n0 1 we 0,1,\n1 0 we 0,1,\n1\n", "cycle"),
    ],
)
def test_malformed_lattices(read, text, message):
    with pytest.raises(lmstore.InputError, match=message):
        read(text)


def test_sublattices_that_double_are_refused(read, monkeypatch):
    monkeypatch.setattr("lmstore.decode.inputs.lattices.slf._MOST_COPIED_ARCS", 100)
    doublings = [f"S={n + 1}\nI=0 L={n}\nI=1 L={n}\nJ=0 S=0 E=1\n.\n" for n in range(9)]
    with pytest.raises(lmstore.InputError, match="more than 100 links"):
        read("S=0\nI=0 W=we\n.\n" + "".join(doublings) + "I=0 L=9\n")
