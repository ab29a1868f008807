"""lms_encode, against the manual's account of text written out in plain Python."""

import random
import unicodedata

import pytest
from c_programs import build, targets
from kenlm_binaries import build_binary, write_arpas
from raw_prose import CAPITALS, SHORT
from samples import ROOT, random_text, write_lines

import lmstore

TEXT_RULES = 11
UNK, BOS, EOS = range(3)
CORPUS = [*random_text(0, 900, words=3000), "the cat", "The Cat", "é e\u0301 ﬁn"]


@pytest.fixture(scope="module", params=targets("gcc", "sanitized", "sanitized, 32 bits", "windows"))
def encode(request, runtime, tmp_path_factory):
    folder = tmp_path_factory.mktemp("encode")
    program = build(ROOT / "tests/runtime/encode.c", runtime, folder, request.param)

    def answers(path, lines):
        printed = program.run(path, write_lines(folder / "text", lines)).splitlines()
        return [[list(map(int, part.split())) for part in line.split("|")[:-1]] for line in printed]

    return answers


def odd_lines():
    rng = random.Random(0)
    plain = ["the", "The", "CAT", "ab", "ba", "zzz", "<s>", "</s>", "<S>", "<unk>", "x" * 600]
    pools = plain, [*plain, "É", "e\u0301", "ﬁn", *" ".join(CORPUS[:40]).split()]
    return [
        "".join(rng.choice(pool) + rng.choice(" \t\v") * rng.randint(0, 2) for _ in range(length))
        for pool in pools
        for length in [*range(7)] * 20 + [150]
    ]


def framed(model, line, bos, eos):
    """A sentence starts with <s> and ends with </s>, and neither is ever doubled."""
    known = {word: number for number, word in enumerate(model.vocab)}
    ids, marks = [BOS] * bos, {"<unk>": UNK, "<s>": BOS, "</s>": EOS}

    def is_open():
        return bool(ids) and ids[-1] not in (BOS, EOS)

    for word in map(bytes.decode, line.encode().split()):
        if word == "<s>":
            ids += [EOS] * is_open() + [BOS] * (ids[-1:] != [BOS])
        elif word == "</s>":
            ids += [EOS] * (ids[-1:] != [EOS])
        else:
            is_spelled = model.tokens == "char"
            tokens = ["<space>"] * (is_spelled and is_open())
            tokens += list(word) if is_spelled and word not in marks else [word]
            ids += [BOS] * (ids[-1:] == [EOS]) + [known.get(token, UNK) for token in tokens]
    if eos:
        return ids + [EOS] * (ids[-1:] != [EOS])
    return ids + [known.get("<space>")] * (model.tokens == "char" and is_open() and line[-1] < "!")


def assert_encodes(encode, model, rewrite=None, has_table=True):
    lines = odd_lines()
    for line, (alone, *flagged) in zip(lines, encode(model.path, lines), strict=True):
        if not has_table and not line.isascii():
            assert [alone, *flagged] == [[TEXT_RULES]] * 5
            continue
        ready = rewrite(line) if rewrite else line
        assert alone == [0, *framed(model, ready, True, True)[1:-1]]
        for flags, found in enumerate(flagged):
            ids = framed(model, ready, flags & 1, flags >> 1)
            assert found == [0, *ids]
            words = [word for word, _, _ in model.score_words(line, flags & 1, flags >> 1)]
            assert words == [model.vocab.word(each) for each in ids if each != BOS]


@pytest.mark.parametrize("tokens", ["word", "char"])
@pytest.mark.parametrize(
    ("options", "rewrite"),
    [
        ({}, None),
        ({"layout": "compact"}, None),
        ({"lowercase": True}, str.lower),
        ({"normalize": "NFKC"}, lambda line: unicodedata.normalize("NFKC", line)),
    ],
    ids=["plain", "compact", "lowercase", "NFKC"],
)
def test_a_store(encode, trained, tokens, options, rewrite):
    assert_encodes(encode, trained(CORPUS, 2, tokens=tokens, **options), rewrite)


def test_a_file_with_no_table_gets_a_status_outside_ascii(encode):
    model = lmstore.open(ROOT / "formats/golden/v1-no-table.lms")
    assert_encodes(encode, model, str.lower, has_table=False)


@pytest.mark.parametrize(
    "options",
    [
        {"prose": True},
        {"prose": True, "tokens": "char", "lowercase": True, "normalize": "NFKD"},
        {"labels": CAPITALS, "language": "en", "replace": {"Mr.": "mister"}},
        {"lowercase": True, "language": "tr", "normalize": "NFC"},
    ],
    ids=["prose", "characters", "labels", "Turkish"],
)
@pytest.mark.filterwarnings("ignore::lmstore.ModelWarning")
def test_raw_text_gets_the_ids_of_python(encode, trained, options):
    model, rng = trained([SHORT, "İki ırmak"], 2, **options), random.Random(0)
    words = [*SHORT.split(), *"Iİ.?'-"]
    ends = (0x80, 0x700), (0x2000, 0x3100), (0xE000, 0x110000)
    pools = lambda: rng.choice(words) + " ", lambda: chr(rng.randrange(*rng.choice(ends)))
    lines = [" ".join(text.split()) for text in SHORT.split("\n\n")]
    lines += ["".join(rng.choice(pools)() for _ in range(12)) for _ in range(400)]
    for line, (alone, *_, whole) in zip(lines, encode(model.path, lines), strict=True):
        scored = [model.vocab.id(word) for word, _, _ in model.score_words(line)]
        assert [each for each in whole[1:] if each != BOS] == scored
        if model.tokens == "word":
            assert alone[1:] == [
                model.vocab.id(each) for tokens in model.tokenize(line) for each in tokens
            ]


def test_a_kenlm_file(encode, tmp_path):
    assert_encodes(encode, lmstore.open(build_binary(write_arpas(CORPUS, tmp_path, 3), "trie")))


def test_a_model_of_pieces_gets_a_status(encode):
    assert encode(ROOT / "formats/golden/v2-subword.lms", ["the"]) == [[[TEXT_RULES]] * 5]
