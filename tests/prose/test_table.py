"""The runtime's rules, by a table, against Python's own `unicodedata` over all of Unicode."""

import random
import unicodedata
from functools import cache

import pytest
from expected import FALLBACKS
from oracle import KneserNey
from raw_prose import CAPITALS, GOLDEN, SHORT, paragraphs, shown

import lmstore
from lmstore.binding.store import Store
from lmstore.tokens._text_table import TextTable
from lmstore.tokens.rules import TextRules
from lmstore.tokens.table.building import table_for

pytestmark = FALLBACKS
RULES = [(form, lower) for form in (None, "NFC", "NFD", "NFKC", "NFKD") for lower in (False, True)][
    1:
]
EVERY = [chr(code) for code in range(0x110000) if not 0xD800 <= code < 0xE000]


def rewritten(text, form, lowercase):
    normal = unicodedata.normalize(form, text) if form else text
    return rewritten(normal.lower(), form, False) if lowercase else normal


@cache
def lively():
    """Groups of the characters that act on their neighbours, or that a rule changes."""
    apart = [each for each in EVERY if unicodedata.decomposition(each)]
    return [
        apart,
        sorted(set(unicodedata.normalize("NFD", "".join(apart))) - set(apart)),
        list(filter(unicodedata.combining, EVERY)),
        [each for each in EVERY if each.lower() != each],
        [*"aeiouAEIOUcn \u0301\u0323\u0302\u0307\u0308\u0327"],
        [*"ΣΣσςΑα.':\xad\u02b0\u0345 "],
        [*"\u1100\u1161\u11a8\u11a7\uac00\uac01\u0cc6\u0cc2\u0cd5\u09c7\u09be\udce9\udca0"],
    ]


def odd_words(seed, count):
    rng = random.Random(seed)
    mixes = (rng.choices(lively(), k=2) for _ in range(count))
    return ["".join(rng.choice(rng.choice(mix)) for _ in range(rng.randint(1, 5))) for mix in mixes]


def as_bytes(text):
    return text.encode(errors="surrogateescape")


@pytest.mark.parametrize(("form", "lowercase"), RULES)
def test_a_whole_table(form, lowercase):
    table = TextTable(table_for(TextRules("word", lowercase, form), None))
    sigmas = ("A" + "Σ A".join(EVERY[:0x20000]), " ".join(each + "Σ" for each in EVERY[:0x20000]))
    for text in (
        " ".join(EVERY),
        "".join(odd_words(0, 20_000)),
        "a" + "\u0301\u0323" * 2000,
        *sigmas,
    ):
        found, expected = table.rewrite(as_bytes(text)), as_bytes(rewritten(text, form, lowercase))
        assert [
            pair for pair in zip(found.split(), expected.split(), strict=True) if len(set(pair)) > 1
        ][:3] == []


@pytest.mark.parametrize(("form", "lowercase"), RULES)
@pytest.mark.parametrize("seed", range(3))
def test_a_table_for_some_words_finds_just_those(form, lowercase, seed):
    given = [*odd_words(seed, 40), "été", "ΟΔΟΣ", *"abcdefghijklmnopqrstuvwxyz"]
    known = set(as_bytes(rewritten(" ".join(given), form, lowercase)).split())
    table = TextTable(table_for(TextRules("word", lowercase, form), b" ".join(known)))
    variants = [
        unicodedata.normalize(each, case(word))
        for word in given
        for each in ("NFC", "NFD")
        for case in (str, str.upper)
    ]
    text = " ".join([*variants, *odd_words(seed + 9, 5000), *EVERY[:0x20000]])

    def as_ids(words):
        return [word if word in known else None for word in words.split()]

    assert as_ids(table.rewrite(as_bytes(text))) == as_ids(
        as_bytes(rewritten(text, form, lowercase))
    )


def test_bytes_that_are_no_utf8_stay():
    table = TextTable(table_for(TextRules("word", True, "NFKC"), None))
    odd = b"\xe0\x81\x81 \xed\xb2\x80\xcc\x81 \xf4\x90\x80\x80 \xc3 \xf0\x80\x83\x89"
    assert table.rewrite(odd) == odd


@pytest.mark.parametrize(
    "options",
    [{"lowercase": True, "normalize": "NFC"}, {"prose": True}, {"labels": CAPITALS}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*raw prose")
def test_an_english_table_is_small(trained, options):
    assert len(Store(trained(paragraphs(), 1, **options).path).array("text/table")) < 4000


def test_a_damaged_table_is_refused_or_harmless(trained):
    data = bytes(
        Store(trained(["So it is."], labels=CAPITALS, language="en").path).array("text/table")
    )
    rng, outcomes = random.Random(0), set()
    for _ in range(1500):
        changed = bytearray(data[: rng.choice([len(data), len(data), rng.randrange(len(data))])])
        for _ in range(rng.randint(1, 4) * bool(changed)):
            changed[rng.randrange(len(changed))] = rng.randrange(256)
        try:
            table = TextTable(bytes(changed))
            outcomes.add(len(table.join(table.sentences(SHORT.encode(), None))) < 20 * len(data))
        except lmstore.ModelFileError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_convert_adds_the_table_and_keeps_the_version(tmp_path):
    old, new = GOLDEN / "v1-no-table.lms", tmp_path / "m.lms"
    lmstore.convert(old, new)
    assert ["text" in lmstore.info(path)["parts"] for path in (old, new)] == [False, True]
    assert lmstore.info(new)["format_version"] == 1
    assert lmstore.open(new).score("The CAFÉ") == lmstore.open(old).score("the café")


@pytest.mark.parametrize("name", ["v3-prose", "v3-labels"])
def test_the_golden_files(name):
    model, lines = (
        lmstore.open(GOLDEN / f"{name}.lms"),
        (GOLDEN / f"{name}.tokens").read_text("utf-8").splitlines(),
    )
    assert lmstore.verify(model).unnormalized == 0
    assert shown(model, SHORT) == " | ".join(lines)
    oracle = KneserNey(lines, 3)
    assert model.score(SHORT) == pytest.approx(
        sum(sum(oracle.scores(line)) for line in lines), abs=1e-3
    )
