"""A bias, judged by what it does to texts that the tokenizers' own libraries cut."""

import pickle
import random
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest
import sentencepiece
import tiktoken
import tokenizers
from samples import speeches
from tokenizer_files import KINDS, Peer, hub_file, train_tokenizer

import lmstore
from lmstore.decode import Bias

NAMES = ["Okonkwo", "stack decoder", "Zoë O'Brien", "Достоевский", "饕餮", "C++", "PyTorch"]
END, START, NO_TIMESTAMPS, PREVIOUS, FIRST_TIMESTAMP = 50257, 50258, 50363, 50361, 50364
# A piece for each byte, which can cut a text anywhere.
BYTES = [b"<blank>", *(bytes([value]) for value in range(1, 256))]


@pytest.fixture(scope="module")
def whisper():
    return tokenizers.Tokenizer.from_file(hub_file("openai/whisper-tiny"))


@pytest.fixture(scope="module")
def bias(whisper):
    return Bias(whisper, NAMES)


def ids_of(tokenizer, text):
    return tokenizer.encode(text, add_special_tokens=False).ids


def earned(bias, ids):
    state, total = bias.start(), 0.0
    for token in ids:
        bonus, state = bias.advance(state, token)
        total += bonus
    return total + bias.finish(state)


def earned_by(hotwords, text):
    return earned(Bias(BYTES, hotwords), text.encode())


def scores_with(tokenizer, chosen):
    """One row, in which any id that is not `chosen` is hopeless."""
    scores = np.full((1, tokenizer.get_vocab_size()), -40, np.float32)
    scores[0, list(chosen)] = list(chosen.values())
    return scores


def random_cut(whisper, text, rng):
    """Whisper's pieces spell a byte with a character, so any slice of those may be a piece."""
    rest = "".join(whisper.encode(text, add_special_tokens=False).tokens)
    while rest:
        fitting = [n for n in range(1, len(rest) + 1) if whisper.token_to_id(rest[:n]) is not None]
        size = rng.choice(fitting)
        yield whisper.token_to_id(rest[:size])
        rest = rest[size:]


@pytest.mark.parametrize("name", NAMES)
def test_every_cut_earns_the_same(whisper, bias, name):
    text, rng = f" we saw {name}, and left", random.Random(0)
    usual = earned(bias, ids_of(whisper, text))
    assert usual > 1
    for _ in range(20):
        cut = list(random_cut(whisper, text, rng))
        assert whisper.decode(cut) == text
        assert earned(bias, cut) == pytest.approx(usual, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    ["okonkwo", "Okonkwo", "OKONKWO", "an okonkwo's", "okonkwo\u2019s", "“Okonkwo”", "(okonkwo)."],
)
def test_capitals_possessives_and_punctuation_count(text):
    assert earned_by(["okonkwo"], text) == pytest.approx(earned_by(["okonkwo"], " okonkwo "))
    assert earned_by(["okonkwo"], text) > 1


@pytest.mark.parametrize(
    "text", ["Okonk", "Okonkwos", "Mokonkwo", "Okon kwo", "stack of", "a decoder", "stack, decoder"]
)
def test_a_part_of_a_word_or_a_phrase_earns_nothing(text):
    assert earned_by(["Okonkwo", "stack decoder"], text) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("hotword", "text"),
    [
        ("émile", "Émile"),
        ("достоевский", "Достоевский"),
        ("οδυσσεύς", "ΟΔΥΣΣΕΎΣ"),
        (unicodedata.normalize("NFD", "Zoë"), "Zoë"),
        ("O\u2019Brien", "O'Brien"),
        ("\ufeffOkon\xadkwo", "Okonkwo"),
        (" stack \t decoder ", "stack decoder"),
        ("饕餮", "他是饕餮吗"),
        ("서울", "서울은"),
        ("iPhone", "我的iPhone呢"),
        ("stack decoder", "stack stack decoder"),
    ],
)
def test_other_scripts_and_forms_match(hotword, text):
    assert earned_by([hotword], text) > 1


def test_the_listed_capitals_are_preferred():
    assert earned_by(["PyTorch"], "PyTorch") > earned_by(["PyTorch"], "Pytorch") > 0


def test_overlapping_phrases_earn_the_best_and_separate_ones_the_sum():
    phrases = ["zyx qwv", "qwv", "jjk"]
    both, inner, other = (earned_by(phrases, text) for text in phrases)
    assert 0 < inner <= both < 1.5 * inner
    assert earned_by(phrases, "zyx qwv and jjk") == pytest.approx(both + other)


def test_a_piece_that_repeats_the_last_word_gains_nothing(whisper):
    bias, piece = Bias(whisper, ["spring"]), whisper.token_to_id("Ġspring")
    scores = scores_with(whisper, {whisper.token_to_id("Ġand"): 0, piece: -1})
    assert bias([ids_of(whisper, " spring is")], scores).argmax() == piece
    assert bias([ids_of(whisper, " in spring")], scores).argmax() != piece


@pytest.mark.parametrize(
    "words", ["Linux kernel ", "Linux is a kernel. ", "饕餮", "a1 b2 c3 d4 e5 "]
)
def test_a_loop_of_hotwords_stops_earning_and_then_loses(words):
    hotwords = ["Linux", "kernel", "饕餮", "a1", "b2", "c3", "d4", "e5"]
    once = earned_by(hotwords, words)
    assert earned_by(hotwords, 2 * words) == pytest.approx(2 * once) and once > 1
    assert earned_by(hotwords, 3 * words) == pytest.approx(2 * once)
    assert earned_by(hotwords, 30 * words) < -30


def test_a_name_earns_again_after_a_stretch_of_other_words():
    text = "Okonkwo " + 20 * "said "
    assert earned_by(["Okonkwo"], 5 * text) == pytest.approx(5 * earned_by(["Okonkwo"], text))


@pytest.mark.parametrize(
    ("hotword", "so_far", "rest", "is_finished"),
    [
        ("Marivaux", " Marivau", "x", True),
        ("Neverbend", " Neverben", "d", True),
        # These starts are common words, or the whole of one of the phrase's.
        ("nobler", " no", "b", False),
        ("theses", " these", "s", False),
        ("Marivau Smith", " Marivau", " Smith", False),
    ],
)
def test_a_word_is_finished_against_the_odds_if_little_else_starts_so(
    whisper, hotword, so_far, rest, is_finished
):
    [piece], [rival] = ids_of(whisper, rest), ids_of(whisper, " and")
    scores = scores_with(whisper, {rival: 0, piece: -11})
    adjusted = Bias(whisper, [hotword])([ids_of(whisper, so_far)], scores)
    assert adjusted.argmax() == (piece if is_finished else rival)
    # A beam search must not come to prefer the word to what the recogniser heard.
    assert adjusted.max() < 0


def test_a_penalty_spares_another_case_and_a_longer_hotword():
    pieces = ["<blk>", " GitHub", " Github", " Ann", "ika", " an"]
    bias = Bias(pieces, {"GitHub": 1, "Github": -2, "Ann": -2, "Annika": 1})
    assert earned(bias, [1]) > 0 and earned(bias, [3, 4]) > 0
    assert earned(bias, [2]) == pytest.approx(-8) == earned(bias, [3])
    assert bias([[]], [[-30, -1, 0, -30, -30, -30]]).argmax() == 1
    assert bias([[]], [[-30, -30, -30, 0, -30, -1]]).argmax() == 3


def test_weights_and_strength():
    bonuses = [earned_by({"Okonkwo": weight}, "Okonkwo") for weight in (-2, 0, 0.5, 1, 2)]
    assert bonuses == sorted(set(bonuses)) and bonuses[:2] == [-8, 0]
    doubled = earned(Bias(BYTES, ["Okonkwo"], strength=2), b"Okonkwo")
    assert doubled == pytest.approx(2 * bonuses[3])


def test_a_longer_list_gives_a_first_piece_less(whisper):
    rng = random.Random(0)
    decoys = ["".join(rng.choices("bcdfglmnrst", k=8)) for _ in range(5000)]
    first = ids_of(whisper, " Okonkwo")[0]
    biases = [Bias(whisper, ["Okonkwo", *decoys[:size]]) for size in (0, 100, 5000)]
    short, middling, long = (each.advance(each.start(), first)[0] for each in biases)
    assert short > middling > long > 0


def test_a_common_word_gains_less_than_a_rare_one(whisper):
    bias = Bias(whisper, ["the", "crucifix"])
    common, rare = (earned(bias, ids_of(whisper, text)) for text in (" the", " crucifix"))
    assert 0 < common < 1 and rare > 4


def test_a_first_piece_gains_more_if_the_tokenizer_cuts_the_word_there(whisper):
    rng, piece = random.Random(0), whisper.token_to_id("Ġassurance")
    decoys = ["".join(rng.choices("bcdfglmnrst", k=8)) for _ in range(500)]
    gains = {True: [], False: []}
    for word in (f"assurance{ending}" for ending in ["s", "less", "x", "like", "man"]):
        bias = Bias(whisper, [word, *decoys])
        gains[ids_of(whisper, f" {word}")[0] == piece].append(bias.advance(bias.start(), piece)[0])
    assert min(gains[True]) > max(gains[False]) + 1


@pytest.mark.parametrize(("gap", "is_written"), [(1.0, True), (4.5, False)])
def test_greedy_decoding_takes_a_near_miss_and_not_a_far_one(whisper, bias, gap, is_written):
    rival, so_far = whisper.token_to_id("Ġtable"), [START, NO_TIMESTAMPS]
    wanted = ids_of(whisper, " Okonkwo")
    for piece in wanted:
        so_far.append(int(bias([so_far], scores_with(whisper, {rival: 0, piece: -gap})).argmax()))
    assert so_far[2:] == (wanted if is_written else [rival] * len(wanted))


def test_adjusting_adds_what_advancing_returns(whisper, bias):
    state = bias.start()
    for piece in ids_of(whisper, " the stack of Okonkwo's stack decoder"):
        adjusted = bias.adjust(state, scores_with(whisper, {piece: -1})[0])
        bonus, state = bias.advance(state, piece)
        # The piece is the recogniser's best already, so only a tenth counts of a lead past 1.5.
        lead = min(bonus, 1.5 + (bonus - 1.5) / 10)
        assert adjusted[piece] == pytest.approx(lead - 1, abs=1e-5)


def test_a_few_heavy_hotwords_do_not_outscore_the_sentence_that_was_heard(whisper):
    """transformers' beams compare mean scores, and here each hotword is 3 nats behind."""
    bias, rival = Bias(whisper, {"Linux": 3, "kernel": 3}), whisper.token_to_id("Ġthe")
    text = ids_of(whisper, " Linux kernel")
    scores = [
        bias([text[:place]], scores_with(whisper, {rival: 0, piece: -3}))[0, piece]
        for place, piece in enumerate(text)
    ]
    unlikely_end = -6
    assert min(scores) > 0 and (sum(scores) + unlikely_end) / 3 < -0.5


@pytest.mark.parametrize("hotwords", [NAMES, {"Okon": -3, "Okonkwo": 5}])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_silent_ids_keep_their_scores_and_their_place(whisper, hotwords, precision):
    bias, rng = Bias(whisper, hotwords), np.random.default_rng(0)
    text = ids_of(whisper, " Okonkwo met the stack decoder")
    for length in range(len(text) + 1):
        # One id more than the tokenizer has.
        scores = rng.normal(0, 2, (8, whisper.get_vocab_size() + 1)).astype(precision)
        scores[:, rng.integers(0, END, 99)] = -np.inf
        scores[:, [END, FIRST_TIMESTAMP + 9, -1]] = rng.normal(7.5, 1.5, (8, 3))
        given = scores.copy()
        adjusted = bias([[START, *text[:length]]] * 8, scores)
        assert adjusted.dtype == precision and np.array_equal(scores, given)
        assert np.array_equal(adjusted[:, END:], scores[:, END:])
        assert np.array_equal(np.isinf(adjusted), np.isinf(scores))
        assert np.array_equal(adjusted.argmax(1) >= END, scores.argmax(1) >= END)


def test_a_penalty_lifts_no_hopeless_piece():
    bias = Bias(["<eot>", " Smyth", " is", "zz"], {"Smyth": -5})
    assert bias([[1]], np.array([[-3.0, -9, -1, -50]])).argmax() == 2
    assert Bias(["<eot>", " Smyth", " Smith"], {"Smyth": -1})([[]], [[-9, 0, -3]]).argmax() == 2


def test_a_hotword_does_not_push_out_a_comma(whisper, bias):
    comma, word = whisper.token_to_id(","), whisper.token_to_id("Ġand")
    opening, so_far = ids_of(whisper, " Okonkwo")[0], [[START, *ids_of(whisper, " Well")]]
    assert bias(so_far, scores_with(whisper, {comma: 0, opening: -0.5})).argmax() == comma
    assert bias(so_far, scores_with(whisper, {word: 0, opening: -0.5})).argmax() == opening


def test_a_prompt_padding_and_timestamps_change_nothing(whisper, bias):
    text, prompt = ids_of(whisper, " decoder and Okon"), ids_of(whisper, " a stack")
    scores = np.zeros((1, whisper.get_vocab_size()), np.float32)
    for length in (0, len(text)):
        plain = bias([text[:length]], scores)
        for before in [PREVIOUS, *prompt, START], [END, END, START], [-100], [FIRST_TIMESTAMP]:
            assert np.array_equal(bias(np.array([before + text[:length]], int), scores), plain)
        assert plain.any()


def test_a_transducers_blank_changes_nothing():
    bias = Bias(["<blk>", "<unk>", "▁OK", "ON", "KWO", "▁A"], ["Okonkwo"])
    plain = earned(bias, [2, 3, 4])
    assert earned(bias, [0, 2, 0, 0, 3, 6, 4, 0]) == plain > 4


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_tokenizer_as_a_file_a_list_and_an_object(kind, tmp_path):
    path = train_tokenizer(kind, speeches(2000, 2002), tmp_path)
    peer, is_json = Peer(path), path.suffix == ".json"
    load = tokenizers.Tokenizer.from_file if is_json else sentencepiece.SentencePieceProcessor
    pieces = list(map(peer.piece, range(peer.size)))
    by_piece = {piece: number for number, piece in enumerate(pieces)}
    totals = set()
    for tokenizer in path, str(path), pieces, by_piece, load(str(path)):
        bias = Bias(tokenizer, ["okonkwo"])
        totals.add(earned(bias, peer.ids("we met okonkwo here")))
        assert earned(bias, peer.ids("we met okonkwos here")) == pytest.approx(0, abs=1e-5)
    assert len(totals) == 1 and totals.pop() > 4


def test_the_other_forms_of_tokenizer(whisper, bias, tmp_path):
    text = ids_of(whisper, " Okonkwo 饕餮")
    loaded = pytest.importorskip("transformers").AutoTokenizer.from_pretrained
    assert earned(Bias(loaded("openai/whisper-tiny"), NAMES), text) == earned(bias, text)
    ranks = {bytes([value]): value for value in range(256)}
    encoding = tiktoken.Encoding("bytes", pat_str=".", mergeable_ranks=ranks, special_tokens={})
    assert earned(Bias(encoding, ["饕餮"]), encoding.encode("a饕餮")) > 1
    (tmp_path / "tokens.txt").write_text("<blk> 0\nON 2\n▁OK 1\n#0 3\n", "utf-8")
    assert earned(Bias(tmp_path, ["okon"]), [1, 0, 2]) > 1
    assert earned(Bias(["ok@@", "on", "a"], ["okon"]), [2, 0, 1, 2]) > 1


@pytest.mark.parametrize("as_given", [Path, str])
def test_a_file_of_hotwords(tmp_path, as_given):
    path = tmp_path / "hotwords.txt"
    path.write_bytes("\ufeff# names\r\nOkonkwo\t2\r\nZoë\r\n".encode())
    for text in "Okonkwo", "Zoë":
        assert earned_by(as_given(path), text) == earned_by({"Okonkwo": 2, "Zoë": 1}, text) > 1
    with pytest.raises(FileNotFoundError):
        Bias(BYTES, as_given(tmp_path / "missing.txt"))


def test_a_string_is_one_phrase_and_an_empty_list_does_nothing():
    assert earned_by("Okonkwo", "Okonkwo") == earned_by(["Okonkwo", "Okonkwo", " "], "Okonkwo") > 1
    scores = np.random.default_rng(0).normal(size=(1, len(BYTES)))
    assert np.array_equal(Bias(BYTES, [])([b"Oko"], scores), scores)
    assert np.array_equal(Bias(BYTES, ["Okonkwo"], strength=0)([b"Oko"], scores), scores)


def test_it_pickles():
    bias = Bias(BYTES, {"Okonkwo": 2}, strength=1.5)
    assert earned(pickle.loads(pickle.dumps(bias)), b"Okonkwo") == earned(bias, b"Okonkwo")


def test_hotwords_that_cannot_be_spelt_are_named():
    with pytest.warns(lmstore.ModelWarning, match="'Zoë' has a character that no piece spells"):
        bias = Bias(list(" zoe"), ["Zoë", "oZ"])
    assert bias.advance(bias.start(), 1)[0] == 0 < earned(bias, [2, 1])
    with pytest.raises(lmstore.InputError, match="'Zoë'"):
        Bias(list(" zoe"), ["Zoë"])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Bias(BYTES, ["a"], strength=-1), "strength"),
        (lambda: Bias(BYTES, ["a"], strength=float("nan")), "strength"),
        (lambda: Bias(BYTES, ["a"], strenght=1), "did you mean 'strength'"),
        (lambda: Bias(BYTES, {"a": 101}), "weight of the hotword 'a'"),
        (lambda: Bias(BYTES, [3]), "must be a string"),
        (lambda: Bias(BYTES, ["a" * 1025]), "longer than 1,024 bytes"),
        (lambda: Bias(None, ["a"]), "expected a tokenizer"),
        (lambda: Bias(BYTES, 5), "a list, a mapping or a file"),
        (lambda: Bias("openai/whisper-tiny", ["a"]), "load its tokenizer"),
        (lambda: Bias([], ["a"]), "no piece spells"),
        (lambda: Bias([1, 2], ["a"]), "each piece"),
        (lambda: Bias({"a": -1}, ["a"]), "whole number"),
        (lambda: Bias(BYTES, ["a"])([[1], [2]], np.zeros((1, 256))), "2 beams"),
        (lambda: Bias(BYTES, ["a"])([1], np.zeros((1, 256))), "a list of ids"),
        (lambda: Bias(BYTES, ["a"]).advance(b"", 1), "state"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(lmstore.Error, match=cause):
        make()


def test_it_imports_no_torch():
    use = "lmstore.decode.Bias([' a'], 'a')([[0]], [[0.0]])"
    code = f"import sys, lmstore.decode; {use}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert "lmstore.decode.bias" in loaded and not {"torch", "transformers"} & set(loaded)
