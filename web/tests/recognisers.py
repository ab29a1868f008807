"""Made-up recognisers of several kinds, with what Python's decoder writes and warns of for each."""

import warnings
from pathlib import Path
from typing import NamedTuple

from ctc_oracle import LETTERS, spoken

import lmstore
from lmstore.decode import CTCDecoder, Transcript

CHINESE = ["我们 今天 去 北京", "他们 明天 去 上海", "今天 我们 用 usb 去 学习", "北京 的 天 很 好"]
HANZI = ["", " ", *sorted(set("".join(CHINESE)) - {" "}), "。"]
PHONES = ["", "DH", "AH", "F", "EH", "R", "IY", "K", "W", "EY", "T", "S", " "]
PHONES_SAID = ["DH", "AH", "F", "EH", "R", "IY", "W", "EY", "T", "S", "DH", "IY", "K", "IY"]
SPELLINGS = {
    "the": ["DH AH", "DH IY"],
    "ferry": "F EH R IY",
    "weights": ["W", "EY", "T", "S"],
    "waits": [["W", "EY", "T", "S", " "], ["W", "EY", "T", "S"]],
    "quay": "K IY",
    "key": "K IY",
}
CMUDICT = (
    ";;; café\r\nTHE  DH AH0\r\nTHE(2)  DH IY0\rFERRY  F EH1 R IY0\nZOO  Z UW1\n"
    "WAITS  W EY1 T S\nQUAY  K IY1\nNOTHING\n"
)
SAID = "the zebra waits at the north quay"
PIECES = ["<pad>", "▁the", "▁ferry", "▁wait", "s", "▁at", "▁six"]
PIECES_SAID = ["▁the", "▁ferry", "▁wait", ("s", "▁at"), "▁six"]


class Recogniser(NamedTuple):
    model: str
    labels: list[str]
    said: str | list
    setup: dict | None = None
    hotwords: list[str] | dict[str, float] | None = None


RECOGNISERS = {
    "a rare word that returns": Recogniser(
        "lower", LETTERS, "the zebra waits and the zebra leaves"
    ),
    "Chinese words": Recogniser("chinese", HANZI, "我们明天用 usb 去北京。"),
    "Chinese characters": Recogniser(
        "chinese-char", ["", *HANZI[2:]], "他们今天去上海。", {"unit": "character"}
    ),
    "punctuation": Recogniser("lower", [*LETTERS, *"T,."], "The ferry, the quay."),
    "pieces": Recogniser("pieces", PIECES, PIECES_SAID),
    "a mapping as lexicon": Recogniser("lower", PHONES, PHONES_SAID, {"lexicon": SPELLINGS}),
    "a lexicon and hotwords": Recogniser(
        "lower", PHONES, PHONES_SAID, {"lexicon": SPELLINGS}, {"key": 2, "zebra": 1}
    ),
    "CMUdict": Recogniser("lower", PHONES, PHONES_SAID, {"lexicon": CMUDICT}, ["QUAY"]),
    "weighted hotwords": Recogniser("lower", LETTERS, SAID, {}, {"Zebra": 2.5, "north quay": -1}),
    "hotwords left out": Recogniser("lower", LETTERS, SAID, {}, ["zebra", "", *"1234567"]),
    "a foreign model": Recogniser("chinese", LETTERS, f"{SAID} " * 3, {"unit": "word"}),
    "unknown words": Recogniser("lower", LETTERS, "der hund liegt unter dem tisch " * 3),
    **{
        f"{unit} as the unit": Recogniser("char", LETTERS, SAID, {"unit": unit})
        for unit in ("word", "character", "byte", "piece", "nemo")
    },
    **{
        f"adapt as {adapt}": Recogniser("lower", LETTERS, SAID, {"adapt": adapt})
        for adapt in (True, False)
    },
}


def plain(transcript: Transcript) -> dict:
    return vars(transcript) | {"state": None}


def results(folder: Path, recogniser: Recogniser) -> dict:
    model, labels, said, setup, hotwords = recogniser
    frames, given = spoken(said, labels, labels[0], noise=1.0), dict(setup or {})
    if isinstance(given.get("lexicon"), str):
        # Python would take a string for a path.
        given["lexicon"] = given["lexicon"].encode()
    with warnings.catch_warnings(record=True, action="always") as caught:
        decoder = CTCDecoder(folder / f"{model}.lms", labels, **given)
        found = decoder.decode(frames, hotwords, 3)
        (following,) = decoder.decode(frames, hotwords, state=found[0].state)
        streamed = {}
        for remember in (False, True):
            stream = decoder.stream(hotwords, remember=remember)
            stream.finish(frames)
            settled = [(word, word.is_joined) for word in stream.push(frames)]
            streamed[remember] = {"settled": settled, "rest": plain(stream.finish())}
    return recogniser._asdict() | {
        "frames": frames.tolist(),
        "unit": decoder.unit,
        "separator": decoder.separator,
        "transcripts": list(map(plain, found)),
        "following": plain(following),
        "streamed": streamed,
        "warnings": [str(warning.message) for warning in caught],
    }


def recognisers(folder: Path) -> dict[str, dict]:
    """`folder` has the models of fixtures.py, and gets some more."""
    lmstore.train(CHINESE, folder / "chinese.lms")
    unspaced = [line.replace(" ", "") for line in CHINESE]
    lmstore.train(unspaced, folder / "chinese-char.lms", tokens="char")
    lmstore.train([" ".join(PIECES[1:]), "▁the ▁ferry ▁at ▁six"], folder / "pieces.lms")
    return {name: results(folder, recogniser) for name, recogniser in RECOGNISERS.items()}
