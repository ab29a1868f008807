"""`filter` keeps every column and value: Parquet's odd types, notes, and partitioned folders."""

import csv
import json
import os
import struct
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from samples import run

import lmstore

TEXTS = ["the lamp is on", "zz qq xx", "the door is open"]
SPARK = b"org.apache.spark.sql.parquet.row.metadata"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("columns") / "model.lms"
    lmstore.train([TEXTS[0], TEXTS[2]] * 3, path)
    return lmstore.open(path)


@pytest.fixture
def filtered(model, tmp_path):
    """Filter with a bound that drops the second of TEXTS, and return the output's path."""

    def write(text, name="out", **options):
        lmstore.filter(model, text, tmp_path / name, **{"max_perplexity": 100} | options)
        return tmp_path / name

    return write


def written(path, columns=(), notes=None, **settings):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        pq.write_table(pa.table({"text": TEXTS, **dict(columns)}, metadata=notes), file, **settings)
    return path


def leaves(path):
    columns = pq.ParquetFile(path).schema
    return [(each.path, each.physical_type, str(each.logical_type)) for each in columns]


def test_int96_keeps_far_dates_at_any_depth(filtered, tmp_path):
    far = [datetime(9999, 12, 31, 1, 2, 3, 4), None, datetime(1, 1, 2)]
    stamp = pa.timestamp("us")
    columns = {
        "at": far,
        "list": [[each, None] for each in far],
        "struct": [{"n": 1, "at": each} for each in far],
        "map": pa.array([[("k", each)] for each in far], pa.map_(pa.string(), stamp)),
    }
    given = written(tmp_path / "in", columns, use_deprecated_int96_timestamps=True)
    output = filtered([given, given])
    rows = pq.read_table(output, coerce_int96_timestamp_unit="us").drop_columns("perplexity")
    assert rows.to_pylist() == pa.table({"text": TEXTS, **columns}).to_pylist()[::2] * 2
    assert leaves(output)[:-1] == leaves(given)


def test_int96_keeps_nanoseconds_beside_far_dates(filtered, tmp_path):
    columns = {"at": pa.array([123_456_789, 0, 1], pa.timestamp("ns"))}
    settings = {"compression": "none", "write_statistics": False, "store_schema": False}
    given = written(tmp_path / "in", columns, use_deprecated_int96_timestamps=True, **settings)
    # The nanoseconds of the day, and then the Julian day.
    epoch, last_day = (struct.pack("<qi", 1, day) for day in (2_440_588, 5_373_484))
    given.write_bytes(given.read_bytes().replace(epoch, last_day))
    output = filtered(given)
    coarse = pq.read_table(output, coerce_int96_timestamp_unit="us")["at"]
    assert coarse[1].as_py() == datetime(9999, 12, 31)
    first, last = pq.read_table(output)["at"].cast("int64").to_pylist()
    assert first == 123_456_789
    assert last == pq.read_table(given)["at"][2].value


@pytest.mark.parametrize("store_schema", [True, False])
@pytest.mark.parametrize("most", [100, 0])
def test_other_types_come_out_as_they_went_in(filtered, tmp_path, store_schema, most):
    columns = {
        "decimal": [Decimal("12345678901234567890.123456789"), None, Decimal("-1")],
        "map": pa.array([[("a", 1), ("a", 2)], [], None], pa.map_(pa.string(), pa.int8())),
        "dictionary": pa.DictionaryArray.from_arrays([2, 1, 0], ["z", "y", "x"], ordered=True),
        "zoned": pa.array([datetime(2020, 1, 1, tzinfo=UTC)] * 3, pa.timestamp("ms", "+05:30")),
        "time": [time(1, 2, 3, 4), None, time(23)],
        "unsigned": pa.array([2**64 - 1, 0, 1], pa.uint64()),
        "uuid": pa.array([bytes(range(16))] * 3, pa.binary(16)).cast(pa.uuid()),
        "json": pa.array(["{}", "[1]", None]).cast(pa.json_()),
    }
    notes = {"owner": "Ada"}
    given = written(tmp_path / "in", columns, notes, store_schema=store_schema)
    output = filtered(given, max_perplexity=most)
    before, after = pq.read_table(given), pq.read_table(output).drop_columns("perplexity")
    assert after.schema.equals(before.schema)
    assert (after.schema.metadata or {}) == (before.schema.metadata or {})
    assert after.to_pylist() == (before.to_pylist()[::2] if most else [])
    assert leaves(output)[:-1] == leaves(given)


@pytest.mark.parametrize(("label", "number"), [("Enum", 4), ("JSON", 12), ("BSON", 13)])
def test_a_label_that_arrow_cannot_write_is_kept(filtered, tmp_path, label, number):
    given = written(tmp_path / "in", store_schema=False)
    # In Thrift: the name, the old label UTF8, and the first member of the union of labels.
    string = b"text\x25\x00\x4c\x1c"
    other = string[:-1] + bytes([number << 4 | 12])
    given.write_bytes(given.read_bytes().replace(string, other))
    assert leaves(filtered(given))[0] == ("text", "BYTE_ARRAY", label)


def test_a_score_replaces_a_column_of_a_hidden_type(filtered, model, tmp_path):
    given = written(tmp_path / "in", {"perplexity": [time(1)] * 3, "at": [time(2)] * 3})
    rows = pq.read_table(filtered(given)).to_pydict()
    assert rows["perplexity"] == lmstore.perplexities(model, TEXTS[::2])
    assert rows["at"] == [time(2)] * 2


def test_a_date_beside_the_text_does_not_stop_it_being_read(filtered, tmp_path):
    beyond_python = pa.array([2**60] * 3, pa.timestamp("us"))
    meta = pa.StructArray.from_arrays([pa.array(TEXTS), beyond_python], ["body", "at"])
    output = filtered(written(tmp_path / "in", {"meta": meta}), field="meta.body")
    assert pq.read_table(output)["meta"].combine_chunks() == meta.take([0, 2])


@pytest.mark.parametrize(
    ("name", "start", "column"), [("id", 0, "id"), (None, 10, "__index_level_0__"), (None, 0, None)]
)
def test_an_index_that_pandas_only_noted_becomes_a_column(filtered, tmp_path, name, start, column):
    index = {"kind": "range", "name": name, "start": start, "stop": start + 3, "step": 1}
    notes = {"pandas": json.dumps({"index_columns": [index], "columns": []})}
    given = written(tmp_path / "in", notes=notes, row_group_size=2)
    table = pq.read_table(filtered(given))
    assert table.schema.pandas_metadata["index_columns"] == [column or index]
    assert table.column_names == ["text", *filter(None, [column]), "perplexity"]
    assert not column or table[column].to_pylist() == [start, start + 2]
    whole = pq.read_table(filtered(given, max_perplexity=None))
    assert whole.schema.pandas_metadata["index_columns"] == [index]


def test_spark_is_told_of_the_new_columns(filtered, tmp_path):
    note = {"type": "struct", "fields": [{"name": "text", "type": "string"}]}
    written(tmp_path / "in/k=1/part.parquet", notes={SPARK: json.dumps(note)})
    fields = json.loads(pq.read_metadata(filtered(tmp_path / "in")).metadata[SPARK])["fields"]
    found = {field["name"]: field["type"] for field in fields}
    assert found == {"text": "string", "k": "long", "perplexity": "double"}


def test_partitions_come_back_as_columns(filtered, tmp_path):
    rows = [
        {"text": TEXTS[0], "k": key, "year": year, "code": "007"}
        for key in ("a/b=c %é+", "1", None)
        for year in (2024, -1, None)
    ]
    pq.write_to_dataset(pa.Table.from_pylist(rows), tmp_path / "x=y", ["k", "year", "code"])
    for given in (tmp_path / "x=y", sorted((tmp_path / "x=y").glob("*/*/*/*"))):
        found = pq.read_table(filtered(given)).drop_columns("perplexity").to_pylist()
        assert sorted(found, key=str) == sorted(rows, key=str)


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [("unicode", "1", "1"), ("bool", "true", True), ("date", "2024-02-29", date(2024, 2, 29))],
)
def test_a_partition_has_the_type_that_pandas_noted(filtered, tmp_path, kind, text, value):
    note = {"index_columns": [], "columns": [{"field_name": "k", "pandas_type": kind}]}
    written(tmp_path / f"in/k={text}/part.parquet", notes={"pandas": json.dumps(note)})
    assert pq.read_table(filtered(tmp_path / "in"))["k"].to_pylist() == [value] * 2


def test_a_column_in_the_file_is_not_added_again(filtered, tmp_path):
    written(tmp_path / "in/k=1/part.parquet", {"k": [1.0] * 3})
    assert pq.read_schema(filtered(tmp_path / "in")).types[1:] == [pa.float64()] * 2


def test_names_that_are_not_utf8(filtered, tmp_path):
    written(tmp_path / "in" / os.fsdecode(b"k=caf\xe9/\xff.parquet"))
    assert pq.read_table(filtered(tmp_path / "in"))["k"].to_pylist() == ["caf%E9"] * 2
    given = written(tmp_path / "one", {"cafe": [1, 2, 3]}, store_schema=False)
    given.write_bytes(given.read_bytes().replace(b"cafe", b"caf\xe9"))
    with pytest.raises(lmstore.InputError, match="a column's name is not UTF-8"):
        filtered(given)


def parted(folder, name, content):
    for partition in ("k=the%20lamp%2C%22/n=1", "k=__HIVE_DEFAULT_PARTITION__/n=2"):
        if content:
            (folder / partition).mkdir(parents=True)
            (folder / partition / name).write_text(content)
        else:
            written(folder / partition / name)
    return folder


def test_partitioned_json_lines(filtered, tmp_path):
    given = parted(tmp_path / "in", "part.json", '{"text":"the lamp is on"}\n{"n":7,"text":""}\n')
    rows = map(json.loads, filtered(given, max_perplexity=None).read_text().splitlines())
    found = [(row["k"], row["n"], len(row)) for row in rows]
    assert found == [(None, 2, 4), (None, 7, 4), ('the lamp,"', 1, 4), ('the lamp,"', 7, 4)]


@pytest.mark.parametrize(("header", "field"), [("id,text\n", "text"), ("", 2)])
def test_partitioned_csv(filtered, tmp_path, header, field):
    given = parted(tmp_path / "in", "part.csv", header + "5,the lamp is on\n")
    rows = list(csv.reader(filtered(given, field=field).read_text().splitlines()))
    assert not header or rows.pop(0) == ["id", "text", "k", "n", "perplexity"]
    assert [row[:-1] for row in rows] == [
        ["5", TEXTS[0], "", "2"],
        ["5", TEXTS[0], 'the lamp,"', "1"],
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.parquet", None), ("a.json", "{}\n" * 3), ("a.csv", "id,x\n" + "1,2\n" * 3)],
)
def test_the_text_may_be_in_a_partition(small_path, tmp_path, name, content):
    given = parted(tmp_path / "in", name, content)
    printed = run("score", small_path, given, "--field", "k").stdout.splitlines()
    assert (
        printed == [""] * 3 + [f"{lmstore.open(small_path).score('the lamp,' + chr(34)):.6f}"] * 3
    )
    done = run("filter", small_path, given, "--field", "k", "-o", tmp_path / name)
    assert "kept 6 of 6 records" in done.stderr
    assert "3 had no text" in done.stderr
    if name == "a.json":
        assert json.loads((tmp_path / name).read_text().splitlines()[-1])["n"] == 1
