"""Prose, spelt as a recogniser spells. num2words is the oracle for numbers."""

import json
import random
import re
import sys

import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from expected import FALLBACKS, warning
from num2words import num2words
from raw_prose import CAPITALS, SHORT, SMALL, paragraphs, shown
from samples import run, write_lines

import lmstore
from lmstore.decode import CTCDecoder
from lmstore.text.lists.replacements import read_replacements
from lmstore.tokens.table.numbers import numbers_section

pytestmark = [FALLBACKS, warning("the labels cannot spell")]
LETTERS = "abcdefghijklmnopqrstuvwxyz"


@pytest.mark.parametrize(
    ("labels", "text", "tokens"),
    [
        (CAPITALS, "“Don’t,” said the boys' Zoë. Go!", "DON'T SAID THE BOYS ZOE | GO"),
        (
            CAPITALS,
            "A well-known U.S. café—Straße, ﬁn Æsop",
            "A WELL KNOWN U S CAFE STRASSE FIN AESOP",
        ),
        (
            CAPITALS,
            "a B52 in 1984, naпive x@y.org 5% 😀 b",
            "A <unk> IN <unk> <unk> <unk> <unk> <unk> B",
        ),
        (CAPITALS, "one,two/three...four", "ONE TWO THREE FOUR"),
        (SMALL, "London’s CAFÉ", "london's cafe"),
        ([*LETTERS, " ", "é", "’", "-"], "L'Été, peut-être à e\u0301", "l’été peut-etre a é"),
        ([*LETTERS, " "], "Don't go", "dont go"),
        (
            [*LETTERS, *"0123456789.,? "],
            "It is 3.14, Mr. Li! Is it?",
            "it is 3.14 , mr. li | is it ?",
        ),
        (
            [*LETTERS, *LETTERS.upper(), " "],
            "The baker is from Harwich.",
            "the baker is from Harwich",
        ),
        (["<unk>", "▁", "▁th", "e", "##n", "[PAD]"], "Then, the ten hats", "then the ten <unk>"),
        ([*"οδςσ "], "ΟΔΌΣ", "οδος"),
        ([*"मरकि "], "मिर, मीर।", "मिर <unk>"),
        ([*"你好，"], "你好，他好。", "你 好 ， <unk> 好"),
        (["<0x41>", "<0xE9>", "a"], "so Zoë, 5", "so Zoë , 5"),
    ],
)
def test_spelling(trained, labels, text, tokens):
    assert shown(trained([SHORT], labels=labels), text) == tokens


def test_every_word_of_real_text_can_be_spelt(tmp_path):
    labels = tmp_path / "vocab.json"
    labels.write_text(json.dumps({label: n for n, label in enumerate(CAPITALS)}))
    text = write_lines(tmp_path / "text", paragraphs())
    done = run("train", text, "--labels", labels, "-o", tmp_path / "m.lms")
    assert all(
        re.fullmatch("[A-Z']+", word) for word in list(lmstore.open(tmp_path / "m.lms").vocab)[3:]
    )
    unspelt = int(re.search(r"could not spell ([\d,]+) of", done.stderr)[1].replace(",", ""))
    with_digits = sum(bool(re.search(r"\d", word)) for word in text.read_text().split())
    assert with_digits <= unspelt < 1.5 * with_digits


def test_labels_of_another_language_get_a_warning(tmp_path):
    with pytest.warns(lmstore.ModelWarning, match="cannot spell 100%"):
        lmstore.train(["Some words."], tmp_path / "m.lms", labels=[*"абв "])
    with pytest.raises(lmstore.InputError, match="no label has a letter"):
        lmstore.train(["Some words."], tmp_path / "m.lms", labels=["<pad>", "|"])


@pytest.mark.parametrize("language", ["en", "de", "fr", "es", "ru"])
def test_whole_numbers(trained, language):
    labels = [*LETTERS, *"äöüßéóú абвгдеёжзийклмнопрстуфхцчшщъыьэюя"]
    model, rng = trained(["x"], labels=labels, language=language), random.Random(0)
    numbers = [*range(1100), *(rng.randrange(2100, 10 ** rng.randint(4, 9)) for _ in range(500))]
    numbers += [
        digit * 10**power + rest for digit in (1, 2, 21) for power in (4, 6) for rest in (0, 1)
    ]
    for number in numbers:
        assert model.tokenize(f"x {number}") == [
            ["x", *re.findall(r"\w+", num2words(number, lang=language).lower())]
        ]


@pytest.mark.parametrize(
    ("language", "text", "tokens"),
    [
        (
            "en",
            "in 1984, 1905, 2001",
            "in nineteen eighty four nineteen oh five two thousand and one",
        ),
        ("en-GB", "the 21st, 1,984", "the twenty first one thousand nine hundred and eighty four"),
        ("en", "at 3.14, 10:30, 007", "at three point one four ten thirty zero zero seven"),
        ("en", "COVID-19, 1990s, 1/2, " + "9" * 30, "covid nineteen <unk> <unk> <unk>"),
        ("en", "-5 or .5", "<unk> or <unk>"),
        (
            "fr",
            "1 000 ou 2 500 000, 12 3456",
            "mille ou deux millions cinq cent mille douze trois mille quatre cent cinquante six",
        ),
        ("de", "am 3. Mai 2,5 von 1.000", "am dritte mai zwei komma funf von eintausend"),
    ],
)
def test_other_numbers(trained, language, text, tokens):
    assert shown(trained(["x"], labels=SMALL, language=language), text) == tokens


def test_only_training_needs_num2words(trained, monkeypatch):
    model = trained(["x"], labels=SMALL, language="en")
    monkeypatch.setitem(sys.modules, "num2words", None)
    numbers_section.cache_clear()
    assert shown(lmstore.open(model.path), "42") == "forty two"
    with pytest.raises(lmstore.MissingLibraryError, match=r"lmstore\[numbers\]"):
        trained(["x"], labels=SMALL, language="en")


def test_languages_that_cannot_be_used(trained):
    with pytest.warns(lmstore.ModelWarning, match="num2words has no 'xx'"):
        trained(["x"], labels=SMALL, language="xx")
    with pytest.raises(lmstore.OptionError, match="a code such as en"):
        trained(["x"], labels=SMALL, language="English")
    with pytest.warns(lmstore.ModelWarning, match="no effect"):
        trained(["x"], language="tr")


@pytest.mark.parametrize(
    ("options", "tokens"),
    [
        ({"lowercase": True}, "ısparta istanbul ırmak"),
        ({"lowercase": True, "normalize": "NFD"}, "ısparta istanbul ırmak"),
        ({"labels": [*"ABIİKLMNPRSTU "]}, "ISPARTA İSTANBUL IRMAK"),
        ({"labels": [*"abıiklmnprstu "]}, "ısparta istanbul ırmak"),
        ({"prose": True}, "ısparta İstanbul ırmak"),
    ],
)
def test_turkish_casing(trained, options, tokens):
    model = trained(["bu ısparta"], language="tr", **options)
    assert shown(model, "Isparta İstanbul ırmak") == tokens
    assert lmstore.info(model)["format_version"] == 3


def test_replacements(trained):
    replace = {"Mr.": "mister", "etc.": "et cetera", "&": "and", "US": "U.S.", "um": ""}
    replace |= {"new york": "york", "new": "knew", "%": "percent", "don": "x", "K": "1000"}
    model = trained(paragraphs(2016, 2016), labels=SMALL, replace=replace, language="en")
    assert shown(model, "MR. Li & us, um, etc. The US has 5% New  York news. Don't, Mrs. K") == (
        "mister li and us et cetera | the u s has five percent york news | don't mrs one thousand"
    )


@pytest.mark.parametrize(
    "text",
    [
        "Mr.\tmister\n#\tnumber\n",
        "\ufefffrom\tto\r\n\r\n# titles and signs\r\nMr.\t\tmister \r\n#\tnumber",
        "Mr. => mister\n# -> number\n",
        'Mr.,"mister"\n#,number\n',
        "word,replacement\nMr.,mister,\n,\n#,number,\n",
        "# titles\nMr.\tmister # a title\n#\tnumber\n",
        "Mr.: mister\n#: number\n",
        '[["Mr.", "mister"], ["#", "number"]]',
        '{"Mr.": "mister",\n "#": "number"}',
    ],
)
def test_files_of_replacements(tmp_path, text):
    (tmp_path / "r").write_bytes(text.encode())
    assert read_replacements(tmp_path / "r", None) == {"Mr.": "mister", "#": "number"}


@pytest.mark.parametrize("text", ["a\tb\nc d\n", "a\tb\na\tc\n", "a b\nc d e\n", "a\tb\nc\td\te\n"])
def test_a_bad_replacement_names_its_line(tmp_path, text):
    (tmp_path / "r").write_text(text)
    with pytest.raises(lmstore.InputError, match="line 2"):
        read_replacements(tmp_path / "r", None)


def test_a_replacement_cuts_no_word_and_ends_no_sentence(trained):
    replace = {"Mr": "mister", "New York": "york", "colour": "color", "darn": "<unk>"}
    model = trained(["x"], lowercase=True, replace=replace)
    assert shown(model, "Mr. Li, New York's darn colour-blind colour.") == (
        "mister li , new york's <unk> colour-blind color ."
    )


@pytest.mark.parametrize(
    "text",
    [
        "# Each line is one label.\n \na\nb\n\\#\n# The last line must end.\n",
        "<unk>\t0\n▁a\t-1.5\nb\t-2e-1\n",
        "| 9040\na 512\nb 512\n",
        "<blk> 0\n 1\na 2\nb 3\n",
    ],
)
def test_files_of_labels(trained, tmp_path, text):
    (tmp_path / "labels").write_text(text, "utf-8")
    assert shown(trained(["ab"], labels=tmp_path / "labels"), "Abba, cab") == "abba <unk>"


def test_labels_may_come_through_a_pipe(tmp_path):
    text, path = write_lines(tmp_path / "text", ["Abba"]), tmp_path / "m.lms"
    assert not run("train", text, "--labels", "-", "-o", path, stdin=b"a\nb\n").returncode
    assert "abba" in lmstore.open(path).vocab


def test_hotwords_and_references_are_raw_text(trained, tmp_path):
    model = trained([SHORT], labels=LABELS, language="en", replace={"Mr.": "mister"})
    frames = noisy_emissions("mister zebra has six", 0)
    decoder = CTCDecoder(model, LABELS)
    raw, spelt = (decoder.decode(frames, hotwords=[h])[0] for h in ("Mr. Zébra!", "mister zebra"))
    assert (raw.text, raw.score) == (spelt.text, spelt.score)
    assert raw.score > decoder.decode(frames)[0].score
    np.save(tmp_path / "u.npy", np.where(frames == frames.max(1, keepdims=True), 0, -30.0))
    (tmp_path / "labels.json").write_text(json.dumps(list(LABELS)))

    def report(reference):
        flags = (
            "--labels",
            tmp_path / "labels.json",
            "--references",
            write_lines(tmp_path / "r", [reference]),
        )
        done = run("decode", model.path, tmp_path / "u.npy", *flags)
        return done.returncode, re.findall(r"[\d.]+%", done.stderr)

    assert report("“Mr. Zebra has 6.”") == report("mister zebra has six") != report("mr zebra has")
