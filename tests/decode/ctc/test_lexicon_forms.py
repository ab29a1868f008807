"""Lexicons as Kaldi, flashlight and CMUdict write them, and as mappings."""

import gzip
import math
from pathlib import Path

import pytest
from ctc_cases import exact_decoder, heard, said
from samples import library

from lmstore import InputError, ModelWarning
from lmstore.decode import CTCDecoder

TEXT = ["we read the red book", "we read", "the book"] * 3
PHONES = ["", "W", "IY", "R", "EH", "D", "DH", "AH", "B", "UH", "K"]
SAID = "W IY R EH D DH AH R EH D B UH K".split()
PLAIN = "we W IY\nread R IY D\nread R EH D\nred R EH D\nthe DH AH\nbook B UH K\n"
STRESSED = "we W IY1\nread R IY1 D\nread(2) R EH1 D\nred R EH1 D\nthe DH AH0\nbook B UH1 K\n"
FORMS = {
    "Kaldi": "!SIL SIL\n<UNK> SPN\n[noise] NSN\n" + PLAIN,
    "lexiconp": "".join(line.replace(" ", "\t1.0\t", 1) for line in PLAIN.splitlines(True)),
    "silprob": "".join(x.replace(" ", " 1 0.2 1.31 0.9 ", 1) for x in PLAIN.splitlines(True)),
    "disambig": PLAIN.replace("EH D\nred R EH D", "EH D #1\nred R EH D #12"),
    "places": STRESSED.replace("W IY1", "W_B IY1_E").replace("B UH1 K", "B_B UH1_I K_E"),
    "cmudict.dict": STRESSED.replace("B UH1 K", "B UH1 K # place, 2 of them"),
    "0.7b": ";;; # CMUdict\n;;;\n" + STRESSED.upper().replace(" R", "  R").replace("(2)", "(1)"),
    "Windows": "\ufeff" + PLAIN.replace("\n", " \r\n\r\n"),
    "small phones": PLAIN.lower(),
}


@pytest.fixture
def model(trained):
    return trained(TEXT)


@pytest.fixture
def lexicon(tmp_path):
    def write(text):
        (tmp_path / "lexicon.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "lexicon.txt"

    return write


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_words_and_score(model, lexicon, form):
    (plain,), (found,) = (
        CTCDecoder(model, PHONES, lexicon=lexicon(text)).decode(said(SAID, PHONES))
        for text in (PLAIN, FORMS[form])
    )
    assert found.text.lower() == plain.text == "we read the red book"
    assert found.score == pytest.approx(plain.score)


def test_a_compressed_file(model, lexicon):
    decoder = CTCDecoder(model, PHONES, lexicon=lexicon(gzip.compress(PLAIN.encode())))
    assert heard(decoder, SAID) == "we read the red book"


def test_cmudict_has_a_word_in_latin_1(model, lexicon):
    text = FORMS["0.7b"] + "DÉD  D EH1 D\n"
    decoder = CTCDecoder(model, PHONES, lexicon=lexicon(text.encode("latin-1")))
    assert heard(decoder, SAID) == "WE READ THE RED BOOK"


def test_labels_with_stress_tell_words_apart(trained):
    labels = ["", "IH0", "IH1", "N", "S", "AY1", "AY2", "T"]
    lexicon = {"insight": "IH1 N S AY2 T", "incite": "IH0 N S AY1 T"}
    decoder = CTCDecoder(trained(["insight"] * 5 + ["incite"]), labels, lexicon=lexicon)
    assert [heard(decoder, spelling.split()) for spelling in lexicon.values()] == list(lexicon)


def score_of_we(model, path):
    return exact_decoder(model, PHONES, lexicon=path).decode(said(["W", "IY"], PHONES))[0].score


@pytest.mark.parametrize("written", ["0.25", ".5", "1", "2.5e-2", "1e-03", "2.5E-2", "1.000e+00"])
def test_a_spelling_costs_its_probability(model, lexicon, written):
    loss = score_of_we(model, lexicon(f"we {written} W IY")) - score_of_we(
        model, lexicon("we W IY")
    )
    assert loss == pytest.approx(math.log(float(written)), abs=1e-3)


def test_spellings_that_differ_only_in_stress_have_the_greater_probability(model, lexicon):
    merged = score_of_we(model, lexicon("we 0.01 W IY0\nwe 1.0 W IY1"))
    assert merged == pytest.approx(score_of_we(model, lexicon("we W IY")), abs=1e-3)


def test_a_probability_is_not_taken_for_a_digit(model, lexicon):
    labels = ["", "|", *"we01."]
    decoder = CTCDecoder(model, labels, lexicon=lexicon("we 1.0 w e |\n"))
    assert heard(decoder, "we") == "we"


@pytest.mark.parametrize("space", ["|", " ", "<space>"])
def test_flashlight_spells_with_letters_and_a_bar(trained, lexicon, space):
    words, labels = ["in", "to", "into"], ["", space, *"into"]
    path = lexicon("".join(f"{word}\t{' '.join(word)} |\n" for word in words))
    decoder = CTCDecoder(trained(["in to"] * 9 + ["into"]), labels, lexicon=path)
    assert heard(decoder, "into") == "into"
    assert heard(decoder, [*"in", space, *"to", space]) == "in to"


@pytest.mark.parametrize("mark", "_▁")
def test_flashlight_spells_with_pieces(model, lexicon, mark):
    text = "we _we\nread _re ad\nread _ r e ad\nred _re d\nthe _the\nbook _ book\n"
    text = text.replace("_", mark)
    labels = ["", *sorted({piece for line in text.splitlines() for piece in line.split()[1:]})]
    decoder = CTCDecoder(model, labels, lexicon=lexicon(text))
    pieces = "_we _ r e ad _the _re d _ book".replace("_", mark).split()
    assert heard(decoder, pieces) == "we read the red book"


@pytest.mark.parametrize(
    "spellings",
    ["R EH D", ["R", "EH", "D"], ["R IY D", "R EH D"], [["R", "IY", "D"], ("R", "EH", "D")]],
)
def test_mappings(model, spellings):
    decoder = CTCDecoder(model, PHONES, lexicon={"we": "W IY", "read": spellings})
    assert heard(decoder, SAID[:5]) == "we read"


def test_the_dictionary_of_pocketsphinx(real):
    path = next(Path(library("pocketsphinx").__file__).parent.rglob("cmudict-en-us.dict"))
    entries = [line.split() for line in path.read_text().splitlines()]
    sounds = {entry[0]: entry[1:] for entry in entries}
    labels = ["", *sorted({phone for entry in entries for phone in entry[1:]})]
    decoder = CTCDecoder(real / "model.lms", labels, lexicon=path)
    for text in ["we have to do our part for the people", "they know their right to vote"]:
        assert heard(decoder, [phone for word in text.split() for phone in sounds[word]]) == text


def test_a_few_bad_lines_are_counted_and_the_first_is_shown(model, lexicon):
    path = lexicon("\n" + PLAIN + "zoo Z UW\nalone\n")
    with pytest.warns(ModelWarning, match="left out 2 lines.*line 8, 'zoo Z UW'"):
        assert heard(CTCDecoder(model, PHONES, lexicon=path), SAID[:2]) == "we"


def test_a_lexicon_of_other_words_is_doubted(model):
    with pytest.warns(ModelWarning, match="lacks most of the lexicon's words"):
        CTCDecoder(model, PHONES, lexicon={"oui": "W IY", "rède": "R EH D"})


@pytest.mark.parametrize(
    "given, cause",
    [
        ({}, "no word with a spelling"),
        ({"we": []}, "no word with a spelling"),
        ({"we": "V OO"}, "V.* is no label"),
        ({"we read": "W IY"}, "no spaces"),
        ({"we": 3}, "must give labels for 'we'"),
        ({"we": [1, 2]}, "must give labels for 'we'"),
        (["we W IY"], "a file, or a mapping"),
    ],
)
def test_faults_are_named(model, given, cause):
    with pytest.raises(InputError, match=cause):
        CTCDecoder(model, PHONES, lexicon=given)


def test_a_model_of_characters_is_refused(trained):
    with pytest.raises(InputError, match="needs a model of words"):
        CTCDecoder(trained(TEXT, tokens="char"), PHONES, lexicon={"we": "W IY"})
