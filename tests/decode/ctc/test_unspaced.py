"""Scripts with no spaces, in which a word of the model may end at any label."""

import math
import random
import warnings

import numpy as np
import pytest
from ctc_cases import LN_10, cuts, exact_decoder, heard, in_doubt, label_masses, said, streamed
from ctc_oracle import random_frames
from oracle import KneserNey

from lmstore.decode import CTCDecoder

# Some lines, and the first as a recogniser is unsure of it.
LANGUAGES = {
    "Chinese": (
        ["我们 今天 去 北京 大学", "他们 在 北京 工作", "大学生 很 忙"],
        "我们?天去北京?学",
        "令今",
        "太大",
    ),
    "Japanese": (
        ["私 は コーヒー を 飲み ます", "人々 は 駅 へ 行き ます"],
        "私?コーヒ?を飲みます",
        "ほは",
        "一ー",
    ),
    "Thai": (["ฉัน กิน ข้าว ที่ บ้าน", "เขา ไป ตลาด"], "ฉัน?ินข้าวที่?้าน", "ถก", "ปบ"),
}
CHINESE = [*LANGUAGES["Chinese"][0], "我们 用 iphone 工作", "他们 在 2024 年 去 new york"]


def labels_of(lines, *more):
    return ["", *sorted(set("".join([*lines, *more])) - {" "})]


@pytest.mark.parametrize("unused", [[], [" "], ["|"]])
@pytest.mark.parametrize("kind", ["words", "spaced characters", "char"])
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_model_settles_doubts(trained, language, kind, unused):
    lines, unsure, *rivals = LANGUAGES[language]
    joined = [line.replace(" ", "") for line in lines]
    texts = {"words": lines, "spaced characters": list(map(" ".join, joined)), "char": joined}
    model = trained(texts[kind] * 3, **{"tokens": "char"} if kind == "char" else {})
    labels = labels_of(lines, *rivals) + unused
    decoder = CTCDecoder(model, labels)
    found = decoder.decode(said(in_doubt(unsure, *rivals), labels), nbest=10)
    assert (found[0].text, decoder.separator) == (joined[0], "")
    assert len({each.text for each in found}) == 10
    if kind == "words":
        assert found[0].words == tuple(lines[0].split())
        assert found[0].logprob == pytest.approx(model.score(lines[0]), abs=1e-4)


@pytest.mark.parametrize("order", [1, 3])
def test_the_best_cut_of_the_best_text_is_found(trained, order):
    """A text scores at least as its best cut does, and at most as all its cuts together."""
    rng, words = random.Random(1), ["山", "水", "山水", "水火", "火山水", "火"]
    lines = [" ".join(rng.choices(words, k=rng.randint(1, 4))) for _ in range(50)]
    labels, oracle = ["", *"山水火"], KneserNey(lines, order)
    decoder = exact_decoder(trained(lines, order), labels, known_only=True)
    for seed in range(12):
        frames, scores = random_frames(seed, 5, len(labels)), {}
        for sequence, mass in label_masses(frames, labels).items():
            known = [cut for cut in cuts("".join(sequence)) if set(cut) <= set(words)]
            logprobs = [LN_10 * sum(oracle.scores(" ".join(cut))) for cut in known]
            scores["".join(sequence)] = math.log(mass) + np.array(logprobs)
        found = decoder.decode(frames, nbest=4)
        assert found[0].score >= max(map(max, scores.values())) - 1e-3
        for each in found:
            cut_scores = scores[each.text]
            assert max(cut_scores) - 1e-3 <= each.score <= np.logaddexp.reduce(cut_scores) + 1e-3
            assert each.logprob == pytest.approx(sum(oracle.scores(" ".join(each))), abs=1e-4)


@pytest.mark.parametrize(
    "text, words",
    [
        ("我们用iphone工作", "我们 用 iphone 工作"),
        ("我们用 iphone 工作", "我们 用 iphone 工作"),
        ("他们在2024年去new york", "他们 在 2024 年 去 new york"),
        ("他们在1999年工作", "他们 在 1999 年 工作"),
        ("我们用phone工作", "我们 用 phone 工作"),
    ],
)
def test_latin_words_and_digits_keep_their_spacing(trained, text, words):
    labels = [*labels_of(CHINESE, "19"), " "]
    (best,) = CTCDecoder(trained(CHINESE * 3), labels).decode(said(text, labels, 1 - 1e-6))
    assert (best.text, " ".join(best)) == (text, words)


@pytest.mark.parametrize("apart", [False, True])
def test_punctuation_passes(trained, apart):
    lines = [" ".join(line.replace(" ", "")) for line in CHINESE[:3]] if apart else CHINESE
    model, text = trained(lines * 3), "“我们今天去北京，大学。”"
    labels = labels_of(CHINESE, text)
    (best,) = CTCDecoder(model, labels).decode(said(text, labels))
    assert best.text == text
    assert best.logprob == pytest.approx(model.score(lines[0]), abs=1e-4)


@pytest.mark.parametrize(
    "pieces", ["▁我们 今天 去 北京 大学", "▁ 我 们今 天去北 京大学", "▁我们今天去北京大学"]
)
def test_pieces_of_several_characters(trained, pieces):
    model = trained(CHINESE * 3)
    labels = list(dict.fromkeys([*labels_of(CHINESE), *pieces.split()]))
    (best,) = CTCDecoder(model, labels).decode(said(pieces.split(), labels))
    assert best.text == "我们今天去北京大学"
    assert best.logprob == pytest.approx(model.score(CHINESE[0]), abs=1e-4)


@pytest.mark.parametrize("hotword", ["南宁", "南宁大学", "去南宁", "南宁 大学"])
@pytest.mark.parametrize("apart", [False, True])
def test_a_hotword_may_start_and_end_at_any_label(trained, apart, hotword):
    lines = [" ".join(line.replace(" ", "")) for line in CHINESE[:3]] if apart else CHINESE
    decoder = CTCDecoder(trained(lines * 3), labels_of(CHINESE, "南宁"))
    unsure = in_doubt("我们今天去??大学", "北南", "京宁")
    assert heard(decoder, unsure) == "我们今天去北京大学"
    assert heard(decoder, unsure, {hotword: 3}) == "我们今天去南宁大学"


@pytest.mark.parametrize("size", [1, 5])
def test_a_stream_says_which_words_are_joined(trained, size):
    labels = [*labels_of(CHINESE), " "]
    decoder = CTCDecoder(trained(CHINESE * 3), labels)
    text = "我们用iphone工作 他们在2024年去new york 大学生很忙" * 3
    frames = said(text, labels, 1 - 1e-6)
    (whole,), (settled, rest) = decoder.decode(frames), streamed(decoder, frames, size)
    assert (whole.text, whole.words) == (text, (*settled, *rest))
    start = "".join(word if word.is_joined else " " + word for word in settled).lstrip()
    assert len(start) > len(text) / 2 and text.startswith(start)


@pytest.mark.parametrize("space", [[], [" "]])
def test_two_cuts_that_meet_in_one_frame_leave_the_stream_whole(trained, space):
    rng, words = random.Random(0), ["山", "水", "山水", "水火", "火山水", "火", "木火"]
    model = trained([" ".join(rng.choices(words, k=rng.randint(1, 7))) for _ in range(200)])
    labels = ["", *"山水火木", *space]
    decoder = CTCDecoder(model, labels, 8, known_only=True, weight=0.4, threshold=7)
    with warnings.catch_warnings(action="ignore"):
        for seed in range(6):
            frames = random_frames(seed, 1500, len(labels), spread=5)
            (whole,), (settled, rest) = decoder.decode(frames), streamed(decoder, frames, 1)
            assert (*settled, *rest) == whole.words
            assert whole.logprob == pytest.approx(model.score(" ".join(whole)), abs=0.05)


def test_a_lexicon_of_syllables(trained):
    sounds = {"他们": "ta men", "它们": "ta men", "在": "zai", "再": "zai", "去": "qu"}
    sounds |= {"new": "niu", "york": "yue ke"}
    labels = ["", *sorted(set(" ".join(sounds.values()).split()))]
    model = trained(["他们 在", "它们 再 去", "他们 去 new york"] * 3)
    decoder = CTCDecoder(model, labels, lexicon=sounds)
    assert heard(decoder, "ta men zai".split()) == "他们在"
    assert heard(decoder, "ta men zai qu".split()) == "它们再去"
    assert heard(decoder, "ta men qu niu yue ke".split()) == "他们去new york"
