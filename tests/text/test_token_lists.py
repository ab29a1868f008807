"""A list of tokens gets a warning, and the field that the warning names reads it as a sentence."""

import csv
import json
import re

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
from samples import arrays, run, write_lines

import lmstore
from lmstore.text.sources import TextSource

TOKENS = [["we", "opened", "the", "door"], ["she", "did", "n't", '"', "\\", "[", "é"]]
SENTENCES = list(map(" ".join, TOKENS))


def json_lines(path, values):
    return write_lines(path, (json.dumps({"tokens": value}) for value in values))


def parquet(path, values):
    pyarrow.parquet.write_table(pyarrow.table({"tokens": values}), path)
    return path


def mappings(path, values):
    return [{"tokens": np.array(value)} for value in values]


def printed_by(spell):
    def write(path, values):
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("id", "tokens"), *enumerate(map(spell, values))])
        return path

    return write


WRITERS = [
    json_lines,
    parquet,
    mappings,
    *map(printed_by, [str, json.dumps, lambda value: str(np.array(value))]),
]


def read(text, field):
    files = TextSource(text, field=field).files()
    return b"".join(block.text for file in files for block in file).decode()


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("is_nested", [False, True])
def test_tokens_are_read_by_the_field_that_the_warning_names(tmp_path, write, is_nested):
    text = write(tmp_path / "data", [[each, each] if is_nested else each for each in TOKENS])
    with pytest.warns(lmstore.ModelWarning, match='pass field="tokens:words"$'):
        read(text, "tokens")
    assert read(text, "tokens:words") == "".join(
        f"{s}\n" * (1 + is_nested) + "\n" for s in SENTENCES
    )


@pytest.mark.parametrize(
    "lines",
    [[*SENTENCES, "yes"], ["我们今天去公园", "他们明天去学校"], ["yes"], ["[a] b", "['a' b"]],
)
def test_lists_of_sentences_stay_lines(tmp_path, lines):
    assert read(json_lines(tmp_path / "data", [lines]), "tokens") == "\n".join([*lines, "\n"])


def test_a_printed_list_of_sentences(tmp_path):
    text = printed_by(str)(tmp_path / "data", [SENTENCES])
    with pytest.warns(lmstore.ModelWarning, match='pass field="tokens:lines"$'):
        read(text, "tokens")
    assert read(text, "tokens:lines") == "\n".join([*SENTENCES, "\n"])


def test_tokens_in_records_of_their_own():
    rows = [{"t": None}, {"t": [{"form": "a"}, {"form": "\n"}, {"form": "b"}]}, {"t": []}]
    lines = read(rows, "t.form:words").splitlines()
    assert [line.split() for line in lines] == [[], ["a", "b"], [], []]


@pytest.mark.parametrize(
    "line",
    [
        "train {text} {text} -o {out}",
        "eval {model} {text} {text} --json",
        "filter {model} {text} {text} -o {out}",
        "learn {out} {text} {text}",
    ],
)
def test_a_command_warns_once(small_path, tmp_path, line):
    text = json_lines(tmp_path / "tokens.jsonl", [None, *TOKENS])
    arguments = line.format(text=text, model=small_path, out=tmp_path / "out").split()
    said = run(*arguments, "--field", "tokens").stderr
    (field,) = re.findall(r"lists of tokens.*--field (\S+)", said)
    done = run(*arguments, "--field", field)
    assert done.returncode == 0
    assert "lists of tokens" not in done.stderr


def test_tokens_give_the_model_and_the_scores_of_their_sentences(trained, tmp_path):
    rows = [{"tokens": tokens} for tokens in TOKENS]
    model = trained(rows, field="tokens:words")
    assert arrays(model.path) == arrays(trained(SENTENCES).path)
    kept = lmstore.filter_records(model, rows, field="tokens:words")
    assert [row["perplexity"] for row in kept] == lmstore.perplexities(model, SENTENCES)
    with pytest.warns(lmstore.ModelWarning, match="join each list"):
        lmstore.perplexities(model, TOKENS)
