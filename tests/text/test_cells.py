"""Every reader of tables gets back the cells that Python's csv module wrote."""

import csv
import io
import random

import pytest

from lmstore.text.cells.loose import list_rows, sentence_cells


def written(rows, separator, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return text.getvalue().removesuffix("\n")


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("separator", ",;\t| ")
def test_written_cells_come_back(separator, quoting):
    rng = random.Random(1)

    def row(alphabet):
        return ["".join(rng.choices(alphabet, k=rng.randint(1, 5))) for _ in range(3)]

    for _ in range(200):
        cells = row('aé" ,;|\\\udcff')
        assert sentence_cells(written([cells], separator, quoting), separator) == cells
        rows = [row('aé" ,;|\\\n') for _ in range(3)]
        lines = written(rows, separator, quoting).encode().split(b"\n")
        expected = [[cell.encode().strip() for cell in cells] for cells in rows]
        assert list(list_rows(lines, separator.encode())) == expected


@pytest.mark.parametrize(
    ("line", "separator", "cells"),
    [
        ('"u1" , "a, b" ', ",", ["u1", "a, b"]),
        ('"u1"  "say \\"no\\""', " ", ["u1", 'say "no"']),
        ('"no"\t"No," she said', "\t", ['"no"', '"No," she said']),
        ('u1,"never closed', ",", ["u1", '"never closed']),
    ],
)
def test_quotes_in_sentences(line, separator, cells):
    assert sentence_cells(line, separator) == cells


def test_a_stray_quote_in_a_list_costs_no_rows():
    lines = [b'"Okonkwo, Ada" Jr,1', b'",2', b"Li,3"]
    assert list(list_rows(lines, b",")) == [
        [b'"Okonkwo, Ada" Jr', b"1"],
        [b'"', b"2"],
        [b"Li", b"3"],
    ]
