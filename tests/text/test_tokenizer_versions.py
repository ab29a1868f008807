"""What must hold under every version of the library tokenizers, 0.x and 1.x alike.

The files are written out here, since version 1 cannot train one.
"""

import json

import pytest
import tokenizers
from samples import run, write_lines

import lmstore
from lmstore.decode import CTCDecoder

PIECES = ["<|endoftext|>", *"acfhteĠÃ©Ċč", "th", "the", "Ġc", "Ġca", "Ã©"]
MERGES = ["t h", "th e", "Ġ c", "Ġc a", "Ã ©"]
SPLIT = {"the café": "the Ġca f Ã©", "the cat": "the Ġca t", "a hat": "a Ġ h a t"}
CUTTING = {
    "truncation": {"direction": "Right", "max_length": 2, "strategy": "LongestFirst", "stride": 0},
    "padding": {
        "strategy": {"Fixed": 9},
        "direction": "Right",
        "pad_to_multiple_of": None,
        "pad_id": 1,
        "pad_type_id": 0,
        "pad_token": "a",
    },
}


def byte_level_file(folder, dropout=None, **settings):
    byte_level = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True}
    flags = dict.fromkeys(["single_word", "lstrip", "rstrip", "normalized"], False)
    letters = [chr(code) for code in (*range(33, 127), *range(161, 173), *range(174, 324))]
    vocab = {piece: number for number, piece in enumerate(dict.fromkeys(PIECES + letters))}
    described = {
        "version": "1.0",
        "added_tokens": [{"id": 0, "content": PIECES[0], "special": True, **flags}],
        "pre_tokenizer": byte_level,
        "decoder": byte_level,
        "model": {"type": "BPE", "dropout": dropout, "vocab": vocab, "merges": MERGES},
    }
    (folder / "tokenizer.json").write_text(json.dumps(described | settings))
    return folder / "tokenizer.json"


@pytest.mark.parametrize("settings", [{}, CUTTING, {"dropout": 0.9}])
def test_every_use_of_a_tokenizer(tmp_path, trained, settings):
    path, text = byte_level_file(tmp_path, **settings), write_lines(tmp_path / "t.txt", SPLIT)
    assert run("train", text, "-o", tmp_path / "m.lms", "--tokenizer", path).returncode == 0
    model, spaced = lmstore.open(tmp_path / "m.lms"), trained(list(SPLIT.values()))
    assert model.score_many(list(SPLIT)) == spaced.score_many(SPLIT.values())
    for line, pieces in SPLIT.items():
        assert model.score_words(line) == spaced.score_words(pieces)
        assert model.text_of(pieces.split()) == line
    assert lmstore.TokenIds(model).end_id == 0
    labels = [*PIECES[1:], ""]
    frames = [[-20.0 * (label != piece) for label in labels] for piece in SPLIT["the café"].split()]
    assert CTCDecoder(model, labels).decode(frames)[0].text == "the café"


def test_a_file_that_the_library_saved(tmp_path):
    tokenizers.Tokenizer.from_file(str(byte_level_file(tmp_path))).save(str(tmp_path / "saved"))
    lmstore.train(list(SPLIT), tmp_path / "m.lms", tokenizer=tmp_path / "saved")
    model = lmstore.open(tmp_path / "m.lms")
    assert [piece for piece, _, _ in model.score_words("the cat")] == ["the", "Ġca", "t", "</s>"]
    assert lmstore.TokenIds(model).end_id == 0


def test_a_file_from_a_later_version_names_the_way_out(tmp_path, monkeypatch):
    monkeypatch.setattr(tokenizers, "__version__", "0.20.0")
    path = byte_level_file(tmp_path, version="2.0", pre_tokenizer={"type": "Later"})
    with pytest.raises(lmstore.InputError, match="upgrade tokenizers"):
        lmstore.train(list(SPLIT), tmp_path / "m.lms", tokenizer=path)
