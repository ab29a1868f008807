"""N-best lists and meshes. At weight 0, a hypothesis keeps the score that its file gives it."""

import csv
import io
import math

import pytest

import lmstore

ROWS = [("u1", -1234.5, "we half, peace"), ("u1", -1.25, '"we" have; 2'), ("u2", -3, "")]
SCORES = {"u1": {"we half, peace": -1234.5, '"we" have; 2': -1.25}, "u2": {"": -3}}


@pytest.mark.parametrize("separator", "\t;,")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("marks", [",.", ".,", "\xa0,"])
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ([], "012"),
        ([], "021"),
        ([["id", "score", "text"]], "012"),
        ([["Results"], [], ["Hypothesis", "rank", "Utt ID", "log_prob"]], "2301"),
    ],
)
def test_spreadsheets(read, separator, quoting, marks, header, columns):
    table = io.StringIO()
    writer = csv.writer(table, delimiter=separator, quoting=quoting)
    writer.writerows(header)
    for key, score, text in ROWS:
        cells = key, f"{score:,}".translate(str.maketrans(",.", marks)), text, 1
        writer.writerows([[cells[int(place)] for place in columns], [""] * len(columns)])
    assert read(table.getvalue(), weight=0, log_base=10) == SCORES


@pytest.mark.parametrize(
    ("text", "scores"),
    [
        ("u -inf we\nu -Infinity half\nu −2 have\n", {"have": -2}),
        ("id score text\nu -1 we have\nid score text\nu -2 we\n", {"we have": -1, "we": -2}),
        ('"u" -1 "we have"\n', {"we have": -1}),
        ("sep=;\nu;-1,5;we\n", {"we": -1.5}),
        ("u\t-1,234\twe\nu\t-999.5\thave\n", {"we": -1234, "have": -999.5}),
        ("u\t-1.234\twe\nu\t-999,5\thave\n", {"we": -1234, "have": -999.5}),
        ('u\t-1\t" we "\nu\t-2\t"we" have\n', {'" we "': -1, '"we" have': -2}),
        ("u,-1.5,flight 93 left\n", {"flight 93 left": -1.5}),
        ("u -1 <s> [sic] -pau- section(2) <sil>\n", {"[sic] section(2)": -1}),
    ],
)
def test_other_spellings(read, text, scores):
    assert read(text, weight=0, log_base=10) == {"u": scores}


@pytest.mark.parametrize(
    ("text", "warning", "scores"),
    [
        ("u\t-1,234\twe\n", "taken for a decimal comma", {"we": -1.234}),
        ("Nr;Wert;Satz\nu;-1;we\n", "line 1: skipped as a header", {"we": -1}),
        ("u -1 we\xa0have\n", "U+00A0 does not split words", {"we\xa0have": -1}),
        ("u -1 -7 we\n", "the words start with a number", {"-7 we": -1}),
        ("take,score,text\nu,-1,we\n", "column 1 is taken for the id", {"we": -1}),
    ],
)
def test_doubts_are_said(read, text, warning, scores):
    assert read(text, warning=warning, weight=0, log_base=10) == {"u": scores}


def test_a_row_of_totals_is_pointed_out(read):
    assert list(read("u,-1,we\nTotal,-1,\n", warning="line 2: Total")) == ["u", "Total"]


BYTELOG = math.log10(1.0001**1024)
TIMED = """NBestList2.0
(-99) we ( st: 0.00 et: 0.19 g: -9 a: -10 ) w ( st: 0.00 et: 0.09 g: 0 a: -4 ) \
iy ( st: 0.10 et: 0.19 g: 0 a: -6 ) -pau- ( st: 0.20 et: 0.29 g: 0 a: -1 ) \
have ( st: 0.29 et: 0.50 g: -9 a: -20 )
(-98) half ( st: 0.00 et: 0.50 g: -9 a: -40 )
"""


@pytest.mark.parametrize(
    ("text", "scores"),
    [
        ("-12.5 -7 2 <s> we -pau- have </s>\n-13 -inf 0\n", {"we have": -12.5, "": -13}),
        ("NBestList1.0\n(-100) we have\n(-120)\n", {"we have": -100 * BYTELOG, "": -120 * BYTELOG}),
        ("(-100) we\n", {"we": -100 * BYTELOG}),
        (TIMED, {"we have": -31 * BYTELOG, "half": -40 * BYTELOG}),
        (
            "numaligns 2\nalign 0 we 1\nalign 1 have 0.1 *DELETE* 0.01\nhyps 1 have 3\n",
            {"we have": -1, "we": -2},
        ),
    ],
)
def test_srilm(read, text, scores):
    assert read(text, weight=0) == {"input": pytest.approx(scores)}


def test_srilm_weighs_the_model_by_eight(read):
    assert read("-5 -7 3 we have peace")["input"] == pytest.approx({"we have peace": -5 - 8 * 2.1})


def test_several_meshes(read):
    found = read(
        "name a\nnumaligns 1\nposterior 1\nalign 0 we 1\nname b\nnumaligns 1\nalign 0 have 1\n"
    )
    assert {key: list(paths) for key, paths in found.items()} == {"a": ["we"], "b": ["have"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,-1,we\nu,-2,have\nu,-1,5,we\n", "line 3: expected 3 cells"),
        ("id,score,text\nu,,we\n", "line 2: the id or the score is missing"),
        ('id,score,text\nu,-1,"we\nhave"\n', "line 3: a quote is unmatched"),
        ("id,score\nu,-1\n", "line 1: a header lacks the column of words"),
        ("u nan we\nu -1 have\n", "line 1: expected a number"),
        ("id,score,text\n", "nothing to decode"),
        ("-1 -2 1 we\n-1 -2 we\n", "line 2: expected two scores"),
        ("NBestList1.0\n-1 we\n", "line 2: expected a score in parentheses"),
        ("NBestList2.0\n(-1) we have\n", "line 2: expected WORD"),
        ("numaligns 2\nalign 0 we 1\n", "cut short"),
    ],
)
def test_malformed_lists(read, text, message):
    with pytest.raises(lmstore.InputError, match=message):
        read(text)


@pytest.mark.parametrize("name", ["cost", "NLL", "ctc_loss", "neg_log_prob", "cost(nats)"])
@pytest.mark.parametrize("form", ["{} {} {}", "{},{},{}", "{2}\t{0}\t{1}", "{0} ||| {2} ||| {1}"])
def test_costs_are_negated(read, name, form):
    rows = [("id", name, "text"), ("u", 1.5, "we"), ("u", -2, "have"), ("u", "inf", "half")]
    text = "".join(form.format(*row) + "\n" for row in rows)
    assert read(text, weight=0, log_base=10) == {"u": {"we": -1.5, "have": 2}}


def test_a_cost_beside_other_headings(read):
    options = {"weight": 0, "log_base": 10, "form": "nbest"}
    assert read("id,cost,score,text\nu,7,-1,we\n", **options) == {"u": {"we": -1}}
    assert read("Nr;cost;Satz\nu;1,5;we\n", warning="skipped", **options) == {"u": {"we": -1.5}}
    with pytest.raises(lmstore.InputError, match="'perplexity' is no log probability"):
        read("id,perplexity,text\nu,7.5,we\nu,9.5,have\n")
