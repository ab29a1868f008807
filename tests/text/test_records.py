"""Records in every format train the model that their text does as plain documents."""

import csv
import gzip
import io
import json
import random
import sys
from collections import namedtuple
from itertools import pairwise

import pyarrow
import pyarrow.parquet
import pytest
from samples import arrays, random_text, run, write_lines

import lmstore
from lmstore.text.records.files import read_batches
from lmstore.text.sources import TextSource

TEXTS = [
    'the lamp, he said; is "on"\n\nthe door is open',
    "café\tau lait\r\n \xa0\r\nthe lamp is off\n",
    "",
    '"open" the door',
]
PLAIN = (
    'the lamp, he said; is "on"\nthe door is open\n\n'
    'café\tau lait\nthe lamp is off\n\n\n"open" the door\n\n'
).encode()
ROWS = [{"id": number, "text": text, "tag": "a,b"} for number, text in enumerate(TEXTS)]


def json_lines(rows, **settings):
    return "".join(json.dumps(row, **settings) + "\n" for row in rows)


def table(rows, **settings):
    stream = io.StringIO()
    writer = csv.DictWriter(stream, rows[0], **settings)
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def parquet(rows):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), stream, row_group_size=3)
    return stream.getvalue()


def read(text, field="text"):
    return b"".join(block.text for file in TextSource(text, field=field).files() for block in file)


def saved(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


FILES = {
    "json lines": json_lines(ROWS),
    "windows json": ("\n" + json_lines(ROWS)).replace("\n", "\r\n\r\n").encode("utf-8-sig"),
    "utf-16 json": json_lines(ROWS, ensure_ascii=False).rstrip().encode("utf-16"),
    "gzip": gzip.compress(json_lines(ROWS).encode()),
    "csv": table(ROWS),
    "semicolons": table(ROWS, delimiter=";").encode("utf-8-sig"),
    "excel": "sep=;\r\n" + table(ROWS, delimiter=";", quoting=csv.QUOTE_ALL),
    "capitals": table(ROWS).replace("text", " Text", 1),
    "one column": table([{"text": text} for text in TEXTS]),
    "tsv": table(ROWS, delimiter="\t").encode("utf-16"),
    "parquet": parquet(ROWS),
    "gzipped parquet": gzip.compress(parquet(ROWS)),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_format_is_known_by_its_content(tmp_path, kind):
    assert read(saved(tmp_path / "data", FILES[kind])) == PLAIN


@pytest.mark.parametrize("kind", ["gzip", "csv", "parquet"])
def test_a_pipe_gives_a_score_for_each_record(small_path, kind):
    content = FILES[kind] if isinstance(FILES[kind], bytes) else FILES[kind].encode()
    printed = run("score", small_path, "--field", "text", stdin=content).stdout.splitlines()
    model = lmstore.open(small_path)
    expected = [sum(model.score(s) for s in text.splitlines() if s.strip()) for text in TEXTS]
    assert [float(line or 0) for line in printed] == pytest.approx(expected, abs=1e-4)
    assert printed[2] == ""


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("batch_bytes", [20, 1 << 20])
def test_cells_are_those_that_csv_wrote(tmp_path, separator, batch_bytes):
    draw = random.Random(0)
    parts = ["a", " b", '"', ",", ";", "\t", "\n", "\r\n", "é"]
    cells = ["".join(draw.choices(parts, k=draw.randrange(7))) for _ in range(900)]
    rows = [{"a": "x", "text": text, "b": b} for text, b in pairwise(cells)]
    rows.append({"a": "x", "text": "long\n" * 40_000, "b": ""})
    path = saved(tmp_path / "data", table(rows, delimiter=separator))
    batches = read_batches(path, "text", batch_bytes=batch_bytes)
    assert [text for batch in batches for text in batch.texts()] == [row["text"] for row in rows]


def test_a_title_above_the_header_is_passed_over(tmp_path):
    with pytest.warns(lmstore.ModelWarning, match="lines above the header"):
        assert read(saved(tmp_path / "a.csv", "Report,,\n\n" + table(ROWS))) == PLAIN


def test_a_tsv_that_quotes_nothing_keeps_its_stray_quotes(tmp_path):
    said = ['"Go on', "and on", 'he ended"', '"Yes" she said', '"never closed']
    path = write_lines(tmp_path / "a.tsv", ["id\tsentence\tage", *(f"1\t{s}\t" for s in said)])
    assert read(path, "sentence").decode().split("\n\n") == [*said, ""]


@pytest.mark.parametrize("write", [json_lines, parquet, list])
def test_nested_fields_lists_and_nulls(tmp_path, write):
    rows = [
        {"meta": {"body": "a b"}, "turns": [{"said": "c"}, {"said": "d e"}], "x.y": "f"},
        {"meta": None, "turns": [], "x.y": None},
    ]
    text = rows if write is list else saved(tmp_path / "data", write(rows))
    assert read(text, "meta.body") == b"a b\n\n\n"
    assert read(text, "turns.said") == b"c\nd e\n\n\n"
    assert read(text, "turns.1.said") == b"d e\n\n\n"
    assert read(text, "x.y") == b"f\n\n\n"


def test_records_from_python():
    assert read(iter(ROWS)) == PLAIN
    assert read([namedtuple("Row", row)(**row) for row in ROWS]) == PLAIN
    assert read([{"text": "a\0b \ud83d"}, {"text": float("nan")}]) == "a b \ufffd\n\n\n".encode()


def test_columns_by_number_and_kaldi(tmp_path):
    expected = b"yes, we can\n\n\nno, we cannot\n\n"
    kaldi = ["utt-1\xa0yes, we can", "utt-2", "utt-3\tno, we cannot"]
    assert read(write_lines(tmp_path / "text", kaldi)) == expected
    assert (
        read(write_lines(tmp_path / "any", ["a yes, we can", "b", "c no, we cannot"]), "2-")
        == expected
    )
    pipes = ["a|yes, we can|x", "b||y", "c|no, we cannot|z"]
    assert read(write_lines(tmp_path / "metadata.csv", pipes), 2) == expected


def test_folders(tmp_path):
    saved(tmp_path / "data/b.jsonl.gz", gzip.compress(json_lines(ROWS[2:]).encode()))
    saved(tmp_path / "data/a/part.parquet", parquet(ROWS[:2]))
    for name in ("README.md", ".hidden.jsonl", "_SUCCESS"):
        saved(tmp_path / "data" / name, "no record")
    with pytest.warns(lmstore.ModelWarning, match=r"left out \S*README.md:"):
        assert read(tmp_path / "data") == PLAIN
    saved(tmp_path / "kaldi/wav.scp", "u1 a.wav\n")
    saved(tmp_path / "kaldi/text", "u1 a b\n")
    assert read(tmp_path / "kaldi") == b"a b\n\n"
    saved(tmp_path / "plain/2.txt", "c\n")
    saved(tmp_path / "plain/1.txt", "a b\n")
    (tmp_path / "plain/loop").symlink_to(tmp_path / "plain")
    assert read(tmp_path / "plain", None) == b"a b\nc\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a", '{"text": "a"}\n\n{"text": "b\n', "a, record 2: not valid JSON"),
        ("a", '{"text": "a"}\n{"body": "b"}\n', "record 2: no field 'text'; the fields are 'body'"),
        ("a", '{"text": "a"}\n[1]\n', "record 2: expected a record"),
        ("a", '{"text": 3}\n', "record 1: the field 'text' holds a number"),
        ("a", '{"text": {"en": "a"}}\n', r"fields of its own \('en'\)"),
        ("a", json_lines([*ROWS, {"text": "a\n" + "x" * 5000}]), "record 5: a token is longer"),
        ("a", json.dumps(ROWS, indent=1), "one JSON array"),
        ("a", 'id,text\n1,"a\nb"\n2,c,d\n', "record 2: the first row has 2 cells, and this one 3"),
        ("a", 'id,text\n1,a\n2,"b\n3,c\n', "record 2: a quoted cell does not end"),
        ("a", "text,text\na,b\n", "2 columns named"),
        ("a.csv", "id;body\n1;a, b\n", "no column 'text': its first row holds 'id', 'body'"),
        ("a", parquet([{"body": "a"}]), "its columns are 'body'"),
        ("a", parquet(ROWS)[:-20], "Parquet data cannot be read"),
        ("a", "just some words\nand some more\n", "for plain text leave out `field`"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_is_named(trained, tmp_path, name, content, message):
    with pytest.raises(lmstore.InputError, match=message):
        trained(saved(tmp_path / name, content), field="text")


def test_parquet_without_pyarrow_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(lmstore.InputError, match="pip install pyarrow"):
        read(saved(tmp_path / "a", FILES["parquet"]))


@pytest.fixture
def corpus(tmp_path):
    """The same documents as plain text, and as JSON Lines with blank lines inside them."""
    lines = [line for line in random_text(1) if line.strip()]
    documents = [lines[at : at + 5] for at in range(0, len(lines), 5)]
    plain = write_lines(tmp_path / "plain", [line for each in documents for line in [*each, ""]])
    rows = [{"text": "\n\n".join(each)} for each in documents]
    return plain, saved(tmp_path / "docs.jsonl", json_lines(rows))


def test_an_adaptive_model_sees_the_same_documents(trained, corpus):
    plain, records = corpus
    model = trained(plain, recipe="cache", dev=plain)
    others = [trained(records, recipe="cache", dev=dev, field="text") for dev in corpus]
    with pytest.warns(lmstore.ModelWarning) as caught:
        others.append(trained(plain, recipe="cache", dev=records, field="text"))
    assert any("holds no records" in str(warning.message) for warning in caught)
    for other in others:
        assert arrays(other.path) == arrays(model.path)
    assert lmstore.evaluate(model, records, field="text") == lmstore.evaluate(model, plain)


def test_plain_dev_text_keeps_its_first_words(tmp_path):
    dev = write_lines(tmp_path / "dev", ["yes, we can", "no, we cannot"])
    for field in ("2-", "2"):
        (blocks,) = TextSource.held_out(dev, None, field).files()
        assert b"".join(block.text for block in blocks) == dev.read_bytes()


@pytest.mark.parametrize(
    "line",
    [
        "train {text} -o - --layout compact",
        "compare {text} --dev {text} --smoothing kn --json",
        "eval {model} {text} --json",
        "stream {model}",
        "merge {model} {other} --dev {text} -o -",
        "prune {model} --max-size 1MB --dev {text} -o -",
    ],
)
def test_every_command_takes_a_field(small_path, trained, corpus, line):
    other, printed = trained(random_text(2)).path, []
    for text, flags in zip(corpus, ([], ["--field", "text"]), strict=True):
        arguments = line.format(text=text, model=small_path, other=other).split()
        output = text.with_suffix(".lms")
        done = run(*(output if a == "-" else a for a in arguments), *flags, stdin=text.read_bytes())
        assert done.returncode == 0, done.stderr
        printed.append(done.stdout or arrays(output))
    assert printed[0] == printed[1]


def test_report_takes_a_field(small_path, corpus, tmp_path):
    plain, records = corpus
    run("report", small_path, "--text", records, "--field", "text", "-o", tmp_path / "a.html")
    lmstore.report(small_path, plain, tmp_path / "b.html")
    page = (tmp_path / "a.html").read_text().replace(str(records), str(plain))
    assert page == (tmp_path / "b.html").read_text()
