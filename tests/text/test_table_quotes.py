"""Quotes in TSV, which may enclose a cell or be part of the text, and in Spark's CSV."""

import csv
import io
import random

import pytest

import lmstore
from lmstore.text.records.files import read_batches

LETTER, SHORT = "Dear sir,\n\tthe senate met", "the senate met"


def tsv(rows, **settings):
    stream = io.StringIO()
    csv.writer(stream, delimiter="\t", **{"lineterminator": "\n"} | settings).writerows(rows)
    return stream.getvalue()


@pytest.fixture(params=[50, 1 << 20])
def texts(request, tmp_path):
    def read(content, name="a.tsv", field="text"):
        (tmp_path / name).write_bytes(content.encode())
        batches = read_batches(tmp_path / name, field, batch_bytes=request.param)
        return [text for batch in batches for text in batch.texts()]

    return read


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(("before", "after"), [(0, 0), (0, 1), (20_000, 20_000)])
def test_a_cell_whose_lines_look_like_rows(texts, end, before, after):
    cells = [*[SHORT] * before, LETTER, *[SHORT] * after]
    assert texts(tsv([("id", "text"), *enumerate(cells)], lineterminator=end)) == cells


def test_filter_writes_such_a_cell_as_one_record(trained, tmp_path):
    rows = [["id", "text"], ["1", LETTER], ["2", SHORT]]
    (tmp_path / "in.tsv").write_bytes(tsv(rows, lineterminator="\r\n").encode())
    assert lmstore.filter(trained([LETTER]), tmp_path / "in.tsv", tmp_path / "out.tsv").records == 2
    with open(tmp_path / "out.tsv", newline="") as file:
        assert [row[:-1] for row in csv.reader(file, delimiter="\t")] == rows


@pytest.mark.parametrize("sign", ['a "b" c', "a\tb", "a\nb"])
@pytest.mark.parametrize("order", [1, -1])
def test_another_cell_shows_that_the_file_is_quoted(texts, sign, order):
    cells = [sign, *[SHORT] * 50, "a\n7\tb"][::order]
    assert texts(tsv([("id", "text"), *enumerate(cells)])) == cells


@pytest.mark.parametrize("seed", range(10))
def test_stray_quotes_join_no_rows(texts, seed):
    said = ['"Go on', "and on", 'he ended"', '"Yes" she said', 'a "b" c', SHORT]
    cells = [*random.Random(seed).choices(said, k=60), said[3]]
    assert texts("id\ttext\n" + "".join(f"{n}\t{cell}\n" for n, cell in enumerate(cells))) == cells


def test_stray_quotes_join_no_cells(texts):
    assert texts('text\tgerman\n"Go on\tweiter"\n') == ['"Go on']
    assert texts('text\n"Yes" she said\n"never closed\n') == ['"Yes" she said', '"never closed']


def test_a_doubt_gets_a_warning_whose_ways_out_work(texts):
    rows = [("id", "text"), (1, "Go on\n2\the ended")]
    with pytest.warns(lmstore.ModelWarning, match="record 1: quotes .* as separate records"):
        assert texts(tsv(rows)) == ['"Go on', 'he ended"']
    assert texts(tsv(rows, quoting=csv.QUOTE_ALL)) == [rows[1][1]]
    assert texts('id,text\n1,"Go on\n2\the ended"\n', "a.csv") == [rows[1][1]]


def test_quotes_as_spark_writes_them(texts):
    cells = ['he said "hi", twice', 'ends "', '5", long', 'two\n"lines"', 'a\\"b', "a,b"]
    escaped = [cell.replace("\\", "\\\\").replace('"', '\\"') for cell in cells]
    content = "id,text\n" + "".join(f'1,"{cell}"\n' for cell in escaped)
    assert texts(content, "a.csv") == cells
    assert texts(content.partition("\n")[2], "a.csv", "2") == cells
    assert texts('id,text\n1,"C:\\"\n2,"a \\""\nb"\n', "a.csv") == ["C:\\", 'a \\"\nb']
