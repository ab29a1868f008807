import gzip
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from oracle import arpa_text
from samples import arrays

import lmstore

FOLDER = Path(__file__).parent / "arpa"
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))
CLEAN = (FOLDER / "clean.arpa").read_text("utf-8")
REFUSALS = {
    "cut-short.arpa": "cut short",
    "word-not-in-unigrams.arpa": r"line \d+: the word '\w+' is not among the 1-grams",
    "conflicting-duplicate.arpa": r"'\w+ \w+' is listed twice",
    "nan.arpa": r"line \d+: expected a number",
}


@pytest.mark.parametrize("name", CASES)
def test_files_of_other_toolkits(imported, value_layout, name):
    case, data = CASES[name], (FOLDER / name).read_bytes()
    if case.get("refused"):
        with pytest.raises(lmstore.InputError, match=REFUSALS[name]):
            imported(data, layout=value_layout)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = imported(data, layout=value_layout)
    assert bool(caught) == case["warns"]
    assert {line: model.score(line) for line in case["log10"]} == pytest.approx(case["log10"])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("<s>", "<S>").replace("</s>", "</S>"),
        CLEAN.replace("-0.35\t", "-3.5E-1\t").replace("-0.4\t", "  -.40000000000000000000000 "),
        CLEAN.replace("-0.5\tin 1999\n", "-0.5\tin 1999\t-0\n-0.5\tin 1999\n"),
        CLEAN.replace("\\end\\\n", ""),
        CLEAN + "written by some tool\n",
        CLEAN.replace("ngram 3=3", "ngram 3=9000000000000"),
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("ignore:.*the header promises")
@pytest.mark.filterwarnings("ignore:.*but all its n-grams are there")
def test_other_spellings_of_one_model(imported, text):
    expected = CASES["clean.arpa"]["log10"]
    assert imported(text).score_many(list(expected)) == pytest.approx(list(expected.values()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-0.35\train fell", "-0,35\train fell", "line 18: expected a number"),
        ("-0.35\train fell", "0.35\train fell", "line 18: 0.35 is above 0"),
        ("fell\t-0.12", "fell\tinf", "line 18: expected a number"),
        ("fell\t-0.12", "fell\t-0.12 -1", "line 18: '-1' is one field too many"),
        ("-0.5\tin 1999", "-0.5\tin", "line 20: a 2-gram needs 2 words"),
        ("-0.7\train", "-0.6\tfell\n-0.7\train", "'fell' is listed twice"),
        ("ngram 3=3\n", "", "line 24: the header has no line"),
        ("ngram 3=3", "ngram 21=3", "line 4: order 21 is outside the limit"),
        ("\\3-grams:", "\\2-grams:", "line 24: the 2-grams are out of place"),
        ("\\data\\", "some text", "no model that lmstore knows"),
    ],
)
def test_faults_are_named(imported, tmp_path, old, new, message):
    with pytest.raises(lmstore.InputError, match=message):
        imported(CLEAN.replace(old, new))
    assert [path.suffix for path in tmp_path.iterdir()] == [".arpa"]


@pytest.mark.filterwarnings("ignore:.*has no </s>")
def test_without_an_end_marker_the_unknown_word_stands_in(imported):
    entries = {("<unk>",): (-2, 0), ("<s>",): (-99, 0), ("a",): (-1, -1), ("a", "<unk>"): (-0.5, 0)}
    assert imported(arpa_text(entries)).score("a") == -1.5


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
def test_words_are_bytes(imported, value_layout, tmp_path):
    latin = CLEAN.encode("latin-1")
    model = imported(latin, layout=value_layout)
    assert model.score(b"fell in caf\xe9") == pytest.approx(-3.38)
    lmstore.convert(model.path, tmp_path / "out.arpa")
    assert b"\tin caf\xe9\n" in (tmp_path / "out.arpa").read_bytes()
    assert imported(latin, encoding="latin-1").score("fell in café") == pytest.approx(-3.38)


@pytest.mark.filterwarnings("ignore:.*has no <unk>")
@pytest.mark.filterwarnings("ignore:.*has no <s>")
@pytest.mark.filterwarnings("ignore:.*has no </s>")
def test_every_float_survives_the_round_trip(imported, tmp_path):
    patterns = np.random.default_rng(0).integers(0x80000001, 0xFF800000, 5000, np.uint32)
    values = np.concatenate([patterns.view("f4"), -np.random.default_rng(1).random(5000, "f4") * 9])
    entries = {(f"w{i}",): (repr(float(value)), 0) for i, value in enumerate(values)}
    lmstore.convert(imported(arpa_text(entries)).path, tmp_path / "out.arpa")
    lines = [line.split("\t") for line in (tmp_path / "out.arpa").read_text().splitlines()]
    written = {line[1]: np.float32(line[0]) for line in lines if len(line) > 1}
    assert [written[f"w{i}"] for i in range(len(values))] == values.tolist()


@pytest.mark.filterwarnings("ignore:.*has no <unk>")
@pytest.mark.filterwarnings("ignore:.*has no <s>")
@pytest.mark.filterwarnings("ignore:.*has no </s>")
def test_numbers_of_the_usual_length_are_read_as_python_reads_them(imported):
    rng = np.random.default_rng(0)
    texts = [f"-{value:.{rng.integers(3, 12)}f}" for value in rng.random(3000) * 11]
    texts += ["-1.234e-05", "-1.23456E1", "-9.999999999", "-0.00000"]
    model = imported(arpa_text({(f"w{i}",): (text, 0) for i, text in enumerate(texts)}))
    scores = [model.score(f"w{i}", bos=False, eos=False) for i in range(len(texts))]
    assert scores == np.array(list(map(float, texts)), np.float32).tolist()
    for text in ("-0.3500:0", "-0.35/000", "-:.350000", "-0.x50000000"):
        with pytest.raises(lmstore.InputError, match="expected a number"):
            imported(CLEAN.replace("-0.35\train fell", f"{text}\train fell"))


def test_a_round_trip_loses_nothing(trained, imported, real, tmp_path):
    model = trained(real / "dev.txt", 4, lowercase=True, normalize="NFC")
    lmstore.convert(model.path, tmp_path / "out.arpa.gz")
    again = imported(gzip.decompress((tmp_path / "out.arpa.gz").read_bytes()))
    assert arrays(again.path) == arrays(model.path)
    assert again.score("The Union") == model.score("the union")
