"""Options and side files as people give them."""

import re
import subprocess
import sys

import numpy as np
import pytest
from expected import warning
from samples import arrays, random_text, run, write_lines

import lmstore

TEXT = random_text(0)


def test_numpy_values_train_what_plain_ones_do(trained):
    plain = trained(
        TEXT, 3, max_vocab=30, min_count=[1, 1, 2], settings={"discounts": [0.5, 1, 1.5]}
    )
    options = {"max_vocab": np.int32(30), "min_count": np.array([1, 1, 2]), "threads": np.int64(2)}
    other = trained(TEXT, np.int8(3), settings={"discounts": np.array([0.5, 1, 1.5])}, **options)
    assert arrays(other.path) == arrays(plain.path)
    assert other.sample(other.start(), np.int64(1)) == other.sample(other.start(), 1)


@pytest.mark.parametrize(
    "listing", ["  7 a\n  3 b\n", "a 7\nb 3\n", "<eps> 0\na 1\nb 2\n#0 3\n", "a 7\nb 3\nb 0.5\n"]
)
def test_numbers_in_a_word_list_are_no_words(trained, tmp_path, listing):
    (tmp_path / "list").write_text(listing)
    assert set(trained(TEXT, vocab=tmp_path / "list").vocab) == {"<unk>", "<s>", "</s>", "a", "b"}


def test_a_list_that_misses_the_text_warns(tmp_path):
    with pytest.warns(lmstore.ModelWarning) as caught:
        lmstore.train(TEXT, tmp_path / "m.lms", vocab=["a,7", "b,3"])
    assert any("not in `vocab`" in str(warning.message) for warning in caught)


def test_a_list_of_letters_keeps_the_space(trained):
    assert "<space>" in trained(TEXT, tokens="char", vocab=["a", "b"]).vocab


def test_encoding_is_that_of_the_text_and_not_of_the_model(tmp_path):
    arpa, latin, out = tmp_path / "m.arpa", tmp_path / "latin.txt", tmp_path / "out.lms"
    lmstore.train(["café a b"], arpa)
    latin.write_text("café a\n", "latin-1")
    lmstore.prune(arpa, out, vocab=latin, encoding="latin-1")
    assert set(list(lmstore.open(out).vocab)[3:]) == {"café", "a"}
    lmstore.merge(iter([arpa, out]), out, dev=latin, encoding="latin-1")
    assert set(list(lmstore.open(out).vocab)[3:]) == {"café", "a", "b"}


@pytest.mark.parametrize(
    ("name", "sign"), [("m.lm", b"\\data\\"), ("m.fst.txt", b"\t#0\t"), ("m.counts", b"<s> a\t")]
)
def test_train_writes_what_the_suffix_says(trained, tmp_path, name, sign):
    old = trained(TEXT, bits=8, keep_counts=True)
    for text, update in ((TEXT, None), (None, old.path)):
        lmstore.train(text, tmp_path / name, update=update)
        assert sign in (tmp_path / name).read_bytes()


def test_a_quantised_model_that_fits_keeps_its_bits(trained, tmp_path):
    lmstore.prune(trained(TEXT, bits=4).path, tmp_path / "out.lms", max_size="1MB")
    assert lmstore.info(tmp_path / "out.lms")["bits"] == 4


@warning("gives no class to most")
def test_a_file_of_classes(trained, tmp_path):
    listing = tmp_path / "classes.tsv"
    listing.write_text('word\tclass\nword\t<nouns>\na\t<nouns>\n"é"\t"<verbs>"\n', "latin-1")
    options = {"recipe": "class", "settings": {"classes": listing}, "encoding": "latin-1"}
    found = lmstore.classes(trained(TEXT, **options).path)
    assert (found["a"], found["é"]) == ({"<nouns>": 1}, {"<verbs>": 1})
    with pytest.raises(lmstore.OptionError, match="also an input"):
        lmstore.train(TEXT, listing, **options)


def test_a_recipe_in_another_encoding(trained, tmp_path):
    (tmp_path / "mine.toml").write_text('# café\n[model]\nkind = "ngram"\n', "latin-1")
    with pytest.raises(lmstore.InputError, match=r"line 1: not valid UTF-8; .* saved as UTF-8"):
        trained(TEXT, recipe=tmp_path / "mine.toml", encoding="latin-1")


def test_outputs_that_would_lose_something(small_path, tmp_path):
    text = write_lines(tmp_path / "text", TEXT)
    with text.open("rb") as stdin:
        command = [sys.executable, "-P", "-m", "lmstore", "train", "-", "-o", text]
        assert b"also an input" in subprocess.run(command, stdin=stdin, capture_output=True).stderr
    with pytest.raises(lmstore.OptionError, match="another file"):
        lmstore.convert(small_path, tmp_path / "G.fst.txt", symbols=tmp_path / "G.fst.txt")


def test_a_setting_for_an_order_that_is_not_there(trained):
    with pytest.raises(lmstore.OptionError, match="only 3 orders"):
        trained(TEXT, 3, smoothing="kn", settings={"discount.7": 0.5})


def test_counts_that_are_not_what_they_are_taken_for(tmp_path):
    counts = write_lines(tmp_path / "counts", ["the 3", "cat 2", "the cat 2"])
    with pytest.raises(lmstore.OptionError, match="counts are of words"):
        lmstore.train(None, tmp_path / "m.lms", 2, counts=counts, tokens="char")
    with pytest.warns(lmstore.ModelWarning) as caught:
        lmstore.train(counts, tmp_path / "m.lms")
    assert any("use `counts`" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "flags", "keyword", "flag"),
    [
        ({"order": 21}, "--order 21", "order must be", "--order must be"),
        ({"max_size": "big"}, "--max-size big", "max_size must be", "--max-size must be"),
        ({"settings": {"x": 1}}, "--set x=1", r'settings\["x"\]', "--set x"),
        (
            {"order": 4, "recipe": "aggregate"},
            "--order 4 --recipe aggregate",
            "key order",
            "key order",
        ),
    ],
)
def test_an_error_names_what_its_caller_wrote(tmp_path, options, flags, keyword, flag):
    text = write_lines(tmp_path / "text", TEXT)
    with pytest.raises(lmstore.OptionError, match=keyword) as caught:
        lmstore.train(text, tmp_path / "m.lms", **options)
    assert "--" not in str(caught.value)
    assert flag in run("train", text, "-o", tmp_path / "m.lms", *flags.split()).stderr


def test_names_in_bytes_are_paths(trained, tmp_path):
    text = write_lines(tmp_path / "t.txt", TEXT)
    for names in ([bytes(text)], iter([bytes(text)])):
        assert arrays(trained(names).path) == arrays(trained(text).path)
    with pytest.raises(FileNotFoundError):
        trained([b"missing.txt"])
    with pytest.warns(lmstore.ModelWarning) as caught:
        trained([bytes(text), b"a b c"])
    assert any("looks like a file's name" in str(warning.message) for warning in caught)


def test_a_record_is_no_list_of_lines(small_path):
    model, record = lmstore.open(small_path), {"text": "a b"}
    with pytest.raises(TypeError, match="not a dict; pass the column"):
        model.score_many(record)
    assert model.score_many(record.values()) == [model.score("a b")]


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"order": 2}, "trigram.min_count"),
        ({"settings": {"trigram.settings": {"k": -1}}}, "trigram.settings"),
    ],
)
def test_a_fault_in_a_recipes_value_names_its_key_and_no_flag(trained, options, key):
    with pytest.raises(lmstore.OptionError, match=re.escape(key)) as caught:
        trained(TEXT, recipe="mixed-order-trigram", **options)
    assert "--" not in str(caught.value)
