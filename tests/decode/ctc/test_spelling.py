"""Labels and words meet whatever their punctuation, capitals and accents, and so do hotwords."""

import string
import unicodedata

import pytest
from ctc_cases import PROSE, exact_decoder, heard, in_doubt, said
from ctc_oracle import LETTERS

from lmstore import InputError, ModelWarning
from lmstore.decode import CTCDecoder

PRINT = ["", " ", *string.ascii_letters, *string.digits, *",.?!-'’ʼ\"“”():"]
WRITTEN = [
    "The ferry left the harbour at noon.",
    "Is the shed open? Yes, the shed is open.",
    "We don't know the way to the quay.",
    "A quick brown fox jumps over the lazy dog!",
    "The old boat is in the shed.",
]
MODELS = {
    "plain": (PROSE, {}),
    "lowered": (PROSE, {"lowercase": True}),
    "capitals": ([line.upper() for line in PROSE], {}),
    "attached": (WRITTEN, {}),
    "prose": (WRITTEN, {"prose": True}),
    "characters": (PROSE, {"tokens": "char"}),
    "written characters": (WRITTEN, {"tokens": "char"}),
    "spaced characters": ([" ".join(line.replace(" ", "|")) for line in PROSE], {}),
}


@pytest.mark.parametrize("kind", MODELS)
def test_what_is_sure_is_kept_and_doubts_are_settled(trained, kind):
    lines, options = MODELS[kind]
    decoder = CTCDecoder(trained(lines * 3, 4, **options), PRINT)
    for text in [
        *WRITTEN,
        "“Is the shed open?” (Yes: the shed is open...)",
        "We don’t know the way - the old-boat, 'the ferry'.",
        "We donʼt know the WAY",
        "The ferry left at 12:45.",
    ]:
        assert heard(decoder, text, sure=0.9999) == text
    assert heard(decoder, in_doubt("The f?rry left, at n?on.", "ae", "uo")) == (
        "The ferry left, at noon."
    )


@pytest.mark.parametrize("kind", ["plain", "lowered", "characters"])
@pytest.mark.parametrize("apostrophe", "'’ʼ")
def test_a_model_with_no_marks_scores_the_bare_words(trained, kind, apostrophe):
    lines, options = MODELS[kind]
    model = trained(lines * 3, **options)
    text = f"“We don{apostrophe}t know, the Way!”"
    (best,) = CTCDecoder(model, PRINT).decode(said(text, PRINT, 0.9999))
    assert best.text == text
    assert best.logprob == pytest.approx(model.score("we don't know the way"), abs=1e-4)


def test_a_model_of_pieces_lets_marks_and_capitals_pass(trained):
    model = trained([" ".join("▁" + word for word in line.split()) for line in PROSE] * 3)
    labels = ["", *(word for word in model.vocab if word[0] == "▁"), "▁Yes", ",", ".", "▁“"]
    pieces = "▁Yes , ▁the ▁shed ▁is ▁open .".split()
    (best,) = CTCDecoder(model, labels).decode(said(pieces, labels))
    assert best.text == "Yes, the shed is open."
    assert best.logprob == pytest.approx(model.score("▁yes ▁the ▁shed ▁is ▁open"), abs=1e-4)


def test_a_model_with_capitals_chooses_among_them(trained):
    decoder = CTCDecoder(trained(["the US helps us", "Bill paid the bill"] * 3), PRINT)
    assert heard(decoder, in_doubt("the ?? helps ??", "uU", "sS", "Uu", "Ss")) == "the US helps us"
    assert heard(decoder, in_doubt("?ill paid the ?ill", "bB", "Bb")) == "Bill paid the bill"


def turkish_upper(text):
    return text.replace("i", "İ").upper()


TURKISH = ["İki kişi geldi", "Işık açık kaldı", "kapı açık", "bu sıcak bir ılık gün"]
SMALL_TURKISH = ["iki kişi geldi", "ışık açık kaldı", *TURKISH[2:]]
TURKISH_MODELS = {
    "as written": (TURKISH, {}),
    "small": (SMALL_TURKISH, {}),
    "capitals": (list(map(turkish_upper, SMALL_TURKISH)), {}),
    "lowered": (TURKISH, {"lowercase": True}),
    "lowered by Python": (list(map(str.lower, TURKISH)), {}),
    "prose": (TURKISH, {"prose": True}),
}


@pytest.mark.parametrize("kind", TURKISH_MODELS)
@pytest.mark.parametrize("texts", [SMALL_TURKISH, TURKISH, list(map(turkish_upper, SMALL_TURKISH))])
def test_turkish_words_are_known_in_every_case(trained, kind, texts):
    lines, options = TURKISH_MODELS[kind]
    model, labels = trained(lines * 3, **options), ["", *sorted(set("".join(texts)))]
    for text, line in zip(texts, lines, strict=True):
        (best,) = CTCDecoder(model, labels).decode(said(text, labels))
        assert best.text == text
        assert best.logprob == pytest.approx(model.score(line), abs=1e-4)


@pytest.mark.parametrize("label_form", ["NFC", "NFD"])
@pytest.mark.parametrize("model_form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    "line", ["tôi học tiếng việt", "나는 학교에 갑니다", "ёжик мой", "Ο δρόμος", "がっこう で パン"]
)
def test_composed_and_decomposed_letters_are_one(trained, line, model_form, label_form):
    line, text = unicodedata.normalize(model_form, line), unicodedata.normalize(label_form, line)
    model, labels = trained([line] * 3), ["", *sorted(set(text))]
    (best,) = CTCDecoder(model, labels).decode(said(text, labels))
    assert unicodedata.normalize(label_form, best.text) == text
    assert best.logprob == pytest.approx(model.score(line), abs=1e-4)


@pytest.mark.parametrize(
    "hotword, spelling",
    [
        ("O’Brien", "o'brien"),
        ("Mary-Jane", "mary jane"),
        ("Zoë", "zoe"),
        ("Zoe\u0308", "zoe"),
        ("Søren", "soren"),
        ("Łódź", "lodz"),
        ("Strauß", "strauss"),
        ("İzmir", "izmir"),
        ("St. Ives", "st ives"),
        ("Nguyễn", "nguyen"),
    ],
)
@pytest.mark.parametrize("kind", ["plain", "lowered", "prose", "characters"])
def test_a_hotword_is_spelt_as_the_labels_can(trained, kind, hotword, spelling):
    lines, options = MODELS[kind]
    decoder = CTCDecoder(trained(lines * 3, **options), LETTERS)
    unsure = [*"the ", *spelling[:-1], ("t", spelling[-1]), *" left"]
    assert heard(decoder, unsure, [hotword], sure=0.9999) == f"the {spelling} left"
    frames = said(spelling, LETTERS, 1 - 1e-7)
    assert decoder.decode(frames, [hotword])[0].score == decoder.decode(frames, [spelling])[0].score


def test_hotwords_that_cannot_be_spelt_are_named(trained):
    decoder = CTCDecoder(trained(PROSE), LETTERS)
    with pytest.warns(ModelWarning, match=r"'r2d2', 'C\+\+', '北京' each have"):
        assert heard(decoder, in_doubt("?oat", "bg"), ["r2d2", "C++", "goat", "北京"]) == "goat"
    with pytest.raises(InputError, match="'r2d2' has a character that no label spells"):
        heard(decoder, "boat", ["r2d2"])


@pytest.mark.parametrize("weight", [-1, 0, 0.5, 2])
def test_a_weight_multiplies_the_bonus_of_its_hotword_alone(trained, weight):
    decoder = exact_decoder(trained(PROSE), LETTERS, weight=0, hotword_weight=1, beam_width=50)
    frames = said("old boat", LETTERS)
    (plain,), (hot,) = decoder.decode(frames), decoder.decode(frames, {"boat": weight, "boats": 3})
    assert (hot.text, hot.score - plain.score) == ("old boat", pytest.approx(weight, abs=1e-3))
