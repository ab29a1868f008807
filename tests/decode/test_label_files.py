"""Files of labels, in the forms that toolkits and people save."""

import json

import pytest

from lmstore import InputError
from lmstore.text.lists.labels import read_labels

LABELS = ["", " ", "a", "é", "7", "[", '"']
COLUMNS = {label: column for column, label in enumerate(LABELS)}
NAMED = ["<blk>", *LABELS[1:]]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="labels", encoding="utf-8", newline="\n"):
        (tmp_path / name).write_text(text, encoding, newline=newline)
        return tmp_path / name

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\n".join(LABELS), LABELS),
        ("\n".join(LABELS) + "\n\n  \n\n", LABELS),
        ("\n".join(LABELS[::-1]) + "\n", LABELS[::-1]),
        ("[PAD]\n|\na \n", ["[PAD]", "|", "a"]),
        ('[\n"\n\n', ["[", '"', ""]),
        (json.dumps(LABELS, indent=1), LABELS),
        (json.dumps(dict(reversed(COLUMNS.items())), ensure_ascii=False), LABELS),
        (json.dumps({"eng": COLUMNS}), LABELS),
        (json.dumps({"labels": LABELS, "is_bpe": False}), LABELS),
        ("".join(f"{label} {n}\n" for n, label in enumerate([*NAMED, "#0", "#1"])), NAMED),
        ("a\t1\n\n<blk>\t0\n", ["<blk>", "a"]),
    ],
)
def test_forms(saved, text, expected, encoding, newline):
    assert read_labels(saved(text, "labels", encoding, newline), len(expected)) == expected


def test_added_tokens_fill_the_columns_that_are_left(saved):
    path = saved('{"a": 1, "<pad>": 0}', "vocab.json")
    saved('{"</s>": 3, "<s>": 2}', "added_tokens.json")
    for columns in (2, 3, 4):
        assert read_labels(path, columns) == ["<pad>", "a", "<s>", "</s>"][:columns]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no labels"),
        ("\n\na\n", "line 2: a second empty line"),
        ("['a', 'b']", "line 1: expected one label"),
        ("a\n a\n", "line 2: only spaces tell"),
        ('["a",\n"b"', "line 2: not valid JSON"),
        ('["a", 1]', "must be a string"),
        ('{"a": 0, "b": 2}', "no label has the column 1"),
        ('{"eng": {"a": 0}, "fra": {"a": 0}}', "2 languages, such as eng"),
        ("a 0\nb 0\n", "line 2: a second label has the column 0"),
        ("a 0\nb 1\nc\n", "line 3: expected a label and its column"),
        ("e 4013\nt 5120\n", "no label has the column 0"),
    ],
)
def test_faults(saved, text, cause):
    with pytest.raises(InputError, match=f"labels.*{cause}"):
        read_labels(saved(text), 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# letters in order\n \na\n\\#\n# the end of it\n", [" ", "a", "#", ""]),
        ("# letters in order\n \na\n\n\n", [" ", "a", ""]),
        ("# letters in order\n \na\n   \n", [" ", "a", ""]),
        ("| 90\nE 50\n7 50\n", ["", "<pad>", "</s>", "<unk>", "|", "E", "7"]),
        ("a 1\nb 1 #fairseq:overwrite\n", ["", "<pad>", "</s>", "<unk>", "a", "b"]),
        ("a 9\n<ctc_blank> 1\n", ["<s>", "<pad>", "</s>", "<unk>", "a", "<ctc_blank>"]),
        ("<unk>\t0\n▁a\t-0\n7\t-1\n#\t-2.5e-1\n", ["<unk>", "▁a", "7", "#"]),
        ("<blank> 0\n<unk> 1\n<sos/eos> 2\n▁ 3\n", ["<blank>", "<unk>", "<sos/eos>", "▁"]),
        ("<unk> 1\n<space> 2\na 3\n", ["", "<unk>", "<space>", "a", "<sos/eos>"]),
        ("<unk> 1\na 2\n", ["", "<unk>", "a"]),
        ("<blank>\n<space>\n1\n<sos/eos>\n", ["<blank>", "<space>", "1", "<sos/eos>"]),
        ("the\n##s\n▁\n", ["<unk>", "▁the", "s", "▁", ""]),
    ],
)
def test_toolkits_and_the_labels_that_they_leave_out(saved, text, expected):
    assert read_labels(saved(text), len(expected)) == expected


@pytest.mark.parametrize("first", ["#", "[", "{", '"', "1", "\u3000", " "])
def test_a_dictionary_of_characters_is_nothing_else(saved, first):
    characters = [first, *(c for c in '[{"#0123 \\|\u3000\xa0\u2028河' if c != first)]
    for ending in ("", "\n", "\n\n", "\n\n\n"):
        path = saved("\n".join(characters) + ending)
        assert read_labels(path, len(characters) + 2) == characters
