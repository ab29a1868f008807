"""The decoder works out what a model's tokens are to the labels, and says when they do not fit."""

import math

import pytest
from ctc_cases import LN_10, PROSE, exact_decoder, heard, in_doubt, said
from ctc_oracle import LETTERS, random_frames, text_masses
from kenlm_binaries import build_binary
from oracle import KneserNey

import lmstore
from lmstore import InputError, ModelWarning
from lmstore.decode import CTCDecoder

pytestmark = pytest.mark.filterwarnings("ignore:.*is converted every time")

FERRY = PROSE[0]
# Greedy decoding gives "the farry left the harbour at nuon".
UNSURE = in_doubt("the f?rry left the harbour at n?on", "ae", "uo")
RUSSIAN = ["паром ушёл в полдень", "старая лодка в сарае", "съешь же ещё этих мягких булок да чаю"]
MARKINGS = {
    "▁": lambda parts: ["▁" + parts[0], *parts[1:]],
    "Ġ": lambda parts: ["Ġ" + parts[0], *parts[1:]],
    "##": lambda parts: [parts[0], *("##" + part for part in parts[1:])],
    "@@": lambda parts: [*(part + "@@" for part in parts[:-1]), parts[-1]],
}


def spelt(lines, space, last=""):
    return [" ".join(space if c == " " else c for c in line) + " " + last for line in lines]


def pieces_of(text, mark, size=2):
    cut = ([word[i : i + size] for i in range(0, len(word), size)] for word in text.split())
    return [piece for parts in cut for piece in MARKINGS[mark](parts)]


def piece_labels(mark, size=2):
    return [*sorted({*pieces_of(" ".join([*PROSE, "farry"]), mark, size)}), ""]


def unsure_pieces(mark):
    right, wrong = pieces_of(FERRY, mark), pieces_of(FERRY.replace("fe", "fa"), mark)
    return [a if a == b else (b, a) for a, b in zip(right, wrong, strict=True)]


@pytest.fixture(params=["store", "arpa", "probing", "trie"])
def saved(request, tmp_path):
    """Train a model, in each kind of file."""

    def save(lines, order=4):
        path = tmp_path / ("m.lms" if request.param == "store" else "m.arpa")
        lmstore.train(lines * 3, path, order)
        return build_binary(path, request.param) if request.param in ("probing", "trie") else path

    return save


def test_words(saved):
    decoder = CTCDecoder(saved(PROSE), LETTERS)
    assert (decoder.unit, heard(decoder, UNSURE)) == ("word", FERRY)


@pytest.mark.parametrize(
    "space, last", [("<space>", ""), ("|", ""), ("|", "|"), ("▁", ""), ("_", ""), ("", "")]
)
def test_characters(saved, space, last):
    decoder = CTCDecoder(saved(spelt(PROSE, space, last)), LETTERS)
    assert (decoder.unit, heard(decoder, UNSURE)) == ("character", FERRY)


@pytest.mark.parametrize("space, last", [("<space>", ""), ("|", "|"), ("", "")])
def test_characters_score_as_the_model_scores_them(trained, space, last):
    lines, labels = spelt(PROSE * 2, space, last), ["", " ", *"the"]
    decoder, oracle = exact_decoder(trained(lines), labels), KneserNey(lines, 3)
    for seed in range(6):
        frames = random_frames(seed, 4, len(labels))
        masses = text_masses(frames, labels)
        for each in decoder.decode(frames, nbest=5):
            logprob = sum(oracle.scores(*spelt([each.text], space, last if each.text else "")))
            assert each.score == pytest.approx(masses[each.words] + LN_10 * logprob, abs=1e-3)


def test_characters_serve_capitals_and_pieces(trained):
    model = trained(spelt(PROSE * 3, "|"), 4)
    capitals = [tuple(map(str.upper, c)) for c in UNSURE]
    assert heard(CTCDecoder(model, [c.upper() for c in LETTERS]), capitals) == FERRY.upper()
    assert heard(CTCDecoder(model, piece_labels("▁")), unsure_pieces("▁")) == FERRY


@pytest.mark.parametrize("mark", MARKINGS)
def test_pieces(saved, mark):
    model = saved([" ".join(pieces_of(line, mark)) for line in PROSE])
    decoder = CTCDecoder(model, piece_labels(mark))
    assert (decoder.unit, heard(decoder, unsure_pieces(mark))) == ("piece", FERRY)


@pytest.mark.parametrize("mark", MARKINGS)
def test_pieces_with_a_model_of_words(trained, mark):
    decoder = CTCDecoder(trained(PROSE * 3), piece_labels(mark))
    assert (decoder.unit, heard(decoder, unsure_pieces(mark))) == ("word", FERRY)


@pytest.mark.filterwarnings("ignore:.*do not split words")
def test_pieces_in_the_coding_of_nemo(saved):
    labels = piece_labels("▁")
    lines = [" ".join(chr(100 + labels.index(p)) for p in pieces_of(x, "▁")) for x in PROSE]
    decoder = CTCDecoder(saved(lines), labels)
    assert (decoder.unit, heard(decoder, unsure_pieces("▁"))) == ("nemo", FERRY)


def gpt_name(byte):
    hidden = [*range(33), *range(127, 161), 173]
    return chr(256 + hidden.index(byte)) if byte in hidden else chr(byte)


BYTE_NAMES = {"GPT-2": gpt_name, "named": "<0x{:02X}>".format, "DeepSpeech": chr}


def byte_labels(coding):
    """DeepSpeech has no label for the byte 0."""
    return [*map(BYTE_NAMES[coding], range(coding == "DeepSpeech", 256)), ""]


@pytest.mark.parametrize("unit", ["word", "character", "byte"])
@pytest.mark.parametrize("coding", BYTE_NAMES)
def test_labels_that_are_bytes(trained, coding, unit):
    rights = ["the café is naïve", "Паром ушёл", "the Élysée", "ο δρόμος", "don’t go"]
    wrongs = ["the cafè is naîve", "Пабом ушёл", "the Élysèe", "ο δρώμος", "don’t ga"]
    name, lines = BYTE_NAMES[coding], rights + PROSE
    if unit == "byte":
        lines = [" ".join(map(BYTE_NAMES["named"], line.encode())) for line in lines]
    if unit == "character":
        lines = spelt(lines, "|")
    model, labels = trained(lines * 3, 4), byte_labels(coding)
    decoder = CTCDecoder(model, labels)
    assert decoder.unit == unit
    for right, wrong, line in zip(rights, wrongs, lines, strict=False):
        pairs = zip(wrong.encode(), right.encode(), strict=True)
        unsure = [tuple(dict.fromkeys(map(name, pair))) for pair in pairs]
        (best,) = decoder.decode(said(unsure, labels))
        assert (best.text, best.logprob) == (right, pytest.approx(model.score(line), abs=1e-4))


@pytest.mark.parametrize("coding", BYTE_NAMES)
@pytest.mark.parametrize("text", ["Ély", "ély"])
def test_a_hotword_in_bytes(trained, coding, text):
    name, decoder = BYTE_NAMES[coding], CTCDecoder(trained(PROSE), byte_labels(coding))
    unsure = [*map(name, text[0].encode()), (name(ord("a")), name(ord("l"))), name(ord("y"))]
    assert heard(decoder, unsure, ["Ély"]) == text


@pytest.mark.parametrize("unit", ["character", "byte"])
def test_a_binary_with_only_hashes(tmp_path, unit):
    named = [" ".join(map(BYTE_NAMES["named"], line.encode())) for line in RUSSIAN]
    lmstore.train((named if unit == "byte" else spelt(RUSSIAN, "|")) * 3, tmp_path / "m.arpa", 4)
    labels = ["", *sorted(set("".join(RUSSIAN)))]
    decoder = CTCDecoder(build_binary(tmp_path / "m.arpa", "trie", "-v"), labels)
    assert (decoder.unit, heard(decoder, in_doubt("старая л?дка", "ао"))) == (unit, "старая лодка")


def test_the_unit_can_be_given(trained):
    model = trained(["a b c", "c a b"] * 3)
    for unit, logprob in [("word", model.score("<unk>")), ("character", model.score("a b c"))]:
        decoder = exact_decoder(model, LETTERS, unit=unit, weight=0.01)
        (best,) = decoder.decode(said("abc", LETTERS, 1 - 1e-7))
        assert (decoder.unit, best.text) == (unit, "abc")
        assert math.isclose(best.logprob, logprob, abs_tol=1e-4)
    with pytest.raises(lmstore.OptionError, match="one of word, character"):
        CTCDecoder(model, LETTERS, unit="char")


@pytest.mark.parametrize("lines", [RUSSIAN, spelt(RUSSIAN, "|")])
def test_another_script_is_doubted(saved, lines):
    with pytest.warns(ModelWarning, match="another language"):
        CTCDecoder(saved(lines), LETTERS)


def test_another_language_is_doubted_once_it_is_heard(trained):
    decoder = CTCDecoder(trained(PROSE), LETTERS)
    with pytest.warns(ModelWarning, match="lacks many of the words|overrules"):
        heard(decoder, "das alte boot liegt im schuppen neben dem hafen " * 5)


@pytest.mark.parametrize("labels", [LETTERS, piece_labels("▁", 3), piece_labels("##")])
def test_other_pieces_are_refused(saved, labels):
    model = saved([" ".join(pieces_of(line, "▁")) for line in PROSE])
    with pytest.raises((InputError, ModelWarning), match=r"not the pieces|none of the labels"):
        CTCDecoder(model, labels)


@pytest.mark.parametrize(
    "labels, text",
    [
        (["", " ", *"abt"], "a bat"),
        (["", " ", *"0123456789"], "19 84"),
        (["", *"0123456789"], "42"),
    ],
)
def test_small_alphabets_raise_no_alarm(real, labels, text):
    assert heard(CTCDecoder(real / "model.lms", labels), text, sure=1 - 1e-7) == text


@pytest.mark.parametrize("space", [[], [" "]])
def test_a_model_of_digits(trained, space):
    decoder = CTCDecoder(trained(["0 7 7 1 2 3 4 5 6 8 9"] * 3), ["", *space, *"0123456789"])
    text = " ".join("07?12") if space else "07?12"
    assert heard(decoder, in_doubt(text, "17")) == text.replace("?", "7")
