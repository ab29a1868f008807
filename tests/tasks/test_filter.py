"""`filter` against KenLM's scores, and against json, csv and pyarrow as readers of its output."""

import bz2
import csv
import gzip
import json
import lzma
import os
import subprocess
from itertools import count, islice

import kenlm
import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
from samples import command, random_text, run, write_lines

import lmstore
from lmstore.tasks import filter as filtering
from lmstore.text.compression import zstd

LINES = [line for line in random_text(3) if line.strip()]
TEXTS = [*("\n\n".join(LINES[at : at + at % 4 + 1]) + ' "zzz",' for at in range(99)), " \n"]
ROWS = [{"id": str(number), "text": text} for number, text in enumerate(TEXTS)]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(filtering, "_BATCH_BYTES", 600)


@pytest.fixture(scope="module")
def expected(small_path, tmp_path_factory):
    arpa = tmp_path_factory.mktemp("peer") / "small.arpa"
    lmstore.convert(small_path, arpa)
    peer, found = kenlm.Model(str(arpa)), []
    unknown = peer.score("<unk>", bos=False, eos=False)
    for text in TEXTS[:-1]:
        scores = [
            -7 + min(score - unknown, 0) if is_unknown else score
            for line in text.split("\n\n")
            for score, _, is_unknown in peer.full_scores(line)
        ]
        found.append(10 ** -np.mean(scores))
    return [*found, None]


@pytest.fixture
def docs(tmp_path):
    return write_lines(tmp_path / "docs.jsonl", map(json.dumps, ROWS))


def scored(expected, least=None, most=None):
    return [
        row | {"perplexity": value and pytest.approx(value, rel=1e-5)}
        for row, value in zip(ROWS, expected, strict=True)
        if least is None or (value and least <= value <= most)
    ]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("suffix", "opener"),
    [("", open), (".gz", gzip.open), (".bz2", bz2.open), (".xz", lzma.open), (".zst", zstd.open)],
)
def test_json_lines(small_path, docs, expected, tmp_path, threads, suffix, opener):
    output = tmp_path / f"kept.jsonl{suffix}"
    summary = lmstore.filter(small_path, docs, output, threads=threads)
    with opener(output, "rt") as file:
        assert list(map(json.loads, file)) == scored(expected)
    assert (summary.records, summary.kept, summary.empty) == (100, 100, 1)
    exact = {q: np.quantile(expected[:-1], q, method="inverted_cdf") for q in filtering.SHARES}
    assert summary.quantiles == pytest.approx(exact, rel=6e-4)


def test_the_command_keeps_records_within_bounds(small_path, docs, expected):
    least, most = np.quantile(expected[:-1], [0.205, 0.705])
    bounds = "--min-perplexity", least, "--max-perplexity", most
    done = run("filter", small_path, "--field", "text", *bounds, stdin=docs.read_bytes())
    kept = scored(expected, least, most)
    assert list(map(json.loads, done.stdout.splitlines())) == kept
    assert f"kept {len(kept)} of 100" in done.stderr
    assert "50% " in done.stderr


def test_other_fields_keep_their_bytes(small_path, tmp_path):
    lines = [
        '{"n":' + "9" * 5000 + ',"x":1.10E+400,"text":"\\u0061","é":"\\/"@ }  \r',
        '{"a": {"perplexity": 1}, "b": "\\"perplexity\\": 2", "perplexity" : # , "text": "a"}',
        '{"text": "a", "perplexit\\u0079":#}',
    ]
    given = [line.replace("@", "").replace("#", '[1, "}"]') for line in lines]
    lmstore.filter(small_path, write_lines(tmp_path / "in", given), tmp_path / "out")
    (value,) = map(repr, lmstore.perplexities(small_path, ["a"]))
    wanted = "\n".join(lines).replace("@ ", ' , "perplexity": #').replace("#", value) + "\n"
    assert (tmp_path / "out").read_bytes() == wanted.encode()


@pytest.mark.parametrize("separator", ",;\t")
def test_tables(small_path, expected, tmp_path, separator):
    (tmp_path / "in").mkdir()
    for name, rows in (("a.csv", ROWS[:30]), ("b.csv", ROWS[30:])):
        with open(tmp_path / "in" / name, "w", newline="") as file:
            cells = [["id", "text", "note"], *([*row.values(), "a\r\nb"] for row in rows)]
            csv.writer(file, delimiter=separator).writerows(cells)
    lmstore.filter(small_path, tmp_path / "in", tmp_path / "once.csv", threads=2)
    with open(tmp_path / "once.csv", newline="") as file:
        rows = list(csv.DictReader(file, delimiter=separator))
    assert {row.pop("note") for row in rows} == {"a\r\nb"}
    rows = [row | {"perplexity": float(row["perplexity"] or 0) or None} for row in rows]
    assert rows == scored(expected)
    lmstore.filter(small_path, tmp_path / "once.csv", tmp_path / "twice.csv")
    assert (tmp_path / "twice.csv").read_bytes() == (tmp_path / "once.csv").read_bytes()


@pytest.mark.parametrize("most", [None, 0, "median"])
def test_parquet(small_path, expected, tmp_path, most):
    most = np.median(expected[:-1]) * 1.0001 if most == "median" else most
    # Version 20 cannot write string views.
    view = pyarrow.string() if pyarrow.__version__.startswith("20.") else pyarrow.string_view()
    schema = pyarrow.schema([("id", view), ("text", pyarrow.string())])
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(ROWS, schema), tmp_path / "in.parquet")
    lmstore.filter(small_path, tmp_path / "in.parquet", tmp_path / "out", max_perplexity=most)
    table = pyarrow.parquet.read_table(tmp_path / "out")
    assert table.to_pylist() == scored(expected, None if most is None else 0, most)
    assert table.schema == schema.append(pyarrow.field("perplexity", pyarrow.float64()))


@pytest.mark.parametrize("start", ["", "utt-{} "])
def test_lines_with_no_fields_are_kept_or_dropped(small_path, tmp_path, start):
    lines = [start.format(number) + line for number, line in enumerate(LINES)]
    model = lmstore.open(small_path)
    found = [10 ** (-model.score(line) / (len(line.split()) + 1)) for line in LINES]
    most = np.median(found) * 1.0001
    lmstore.filter(
        model, write_lines(tmp_path / "in", lines), tmp_path / "out", max_perplexity=most
    )
    kept = [line for line, value in zip(lines, found, strict=True) if value <= most]
    assert (tmp_path / "out").read_text().splitlines() == kept


def test_mappings_and_texts(small_path, expected):
    assert list(lmstore.filter_records(small_path, ROWS, threads=2)) == scored(expected)
    assert "perplexity" not in ROWS[0]
    assert lmstore.perplexities(small_path, TEXTS) == [
        row["perplexity"] for row in scored(expected)
    ]
    endless = ({"n": number, "text": "a", "unpicklable": lambda: 0} for number in count())
    first = islice(lmstore.filter_records(small_path, endless, threads=2), 50)
    assert [record["n"] for record in first] == list(range(50))


def test_an_adaptive_model_starts_afresh_in_each_record(trained):
    model = trained(random_text(0), recipe="cache")
    alone = [lmstore.evaluate(model, text.split("\n\n")).perplexity for text in TEXTS[:20]]
    assert lmstore.perplexities(model, TEXTS[:20], plain_perplexity=True) == pytest.approx(alone)


def test_a_blob_is_an_unknown_word(small_path):
    blob, unknown = lmstore.perplexities(small_path, ["a a " + "x" * 9000, "a a zzz"])
    assert blob == unknown


def test_an_infinite_perplexity_is_written_as_a_number(imported, tmp_path):
    model = imported(
        "\\data\\\nngram 1=4\n\n\\1-grams:\n-1 <unk>\n-99 <s>\n-1 </s>\n-900 a\n\\end\\\n"
    )
    lmstore.filter(model, write_lines(tmp_path / "in", ['{"text": "a"}']), tmp_path / "out")
    assert json.loads((tmp_path / "out").read_text())["perplexity"] == pytest.approx(1e308)


def test_a_bad_record_leaves_the_old_output(small_path, docs, tmp_path):
    docs.write_text(docs.read_text() + '{"text": \n')
    output = write_lines(tmp_path / "kept.jsonl", ["old"])
    with pytest.raises(lmstore.InputError, match=r"docs\.jsonl, record 101: not valid JSON"):
        lmstore.filter(small_path, docs, output, threads=2)
    assert output.read_text() == "old\n"
    assert sorted(os.listdir(tmp_path)) == ["docs.jsonl", "kept.jsonl"]


def test_workers_end_when_the_command_is_killed(small_path, docs, tmp_path):
    line = command("filter", small_path, "--threads", 2, "-o", tmp_path / "kept.jsonl")
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(docs.read_bytes() * 200)
        process.stdin.flush()
        process.kill()
        # The workers hold stdout too, so it ends only when they have.
        assert process.communicate(timeout=60)[0] == b""
    assert not (tmp_path / "kept.jsonl").exists()


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("docs.jsonl", {}, "also an input"),
        ("kept.parquet", {}, "named like Parquet"),
        ("kept", {"min_perplexity": 2, "max_perplexity": 1}, "nothing would pass"),
        ("kept", {"max_perplexity": float("nan")}, "max_perplexity must be a number"),
        ("kept", {"score_field": "text"}, "holds the text"),
    ],
)
def test_bad_options(small_path, docs, tmp_path, output, options, message):
    with pytest.raises(lmstore.OptionError, match=message):
        lmstore.filter(small_path, docs, tmp_path / output, **options)


def test_formats_are_not_mixed(small_path, docs, tmp_path):
    first, second = (write_lines(tmp_path / n, [f"{n},text", "1,a"]) for n in "ab")
    with pytest.raises(lmstore.InputError, match="each format by itself"):
        lmstore.filter(small_path, [docs, first], tmp_path / "out")
    with pytest.raises(lmstore.InputError, match="other columns"):
        lmstore.filter(small_path, [first, second], tmp_path / "out")


def test_a_star_import_leaves_the_built_in_filter():
    names = {}
    exec("from lmstore import *", names)
    assert "filter_records" in names
    assert "filter" not in names
