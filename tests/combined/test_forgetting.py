"""`forget` takes the word, wherever it stands as itself, and no other word."""

import json
import pickle

import pytest
from samples import random_text, run, speeches, write_lines
from tokenizer_files import KINDS, train_tokenizer

import lmstore
from lmstore.combined.personal._snapshot import ngrams_holding

# The word, the tokens that go, and those that stay.
CASES = [
    ("Don", 'Don don DON! "Don," (Don) **Don** _Don_ @Don Don… Don™ Don❤️ Don\u200f Ｄｏｎ', "done"),
    ("Don", "Don,Ann Don—he to:Don", "don't don’t don´t donʼt Don's London Don-Ray don@x.org"),
    ("don't", "don't Don’t, 'don't'", "don don'ts"),
    ("well", "well Well, well... well--", "well-known well‑known as_well well.com well/ill"),
    ("C", "C c. (C)", "C++ C# C++, C♯ Objective-C C:x 维生素C"),
    ("C++", "C++ (c++),", "C C+++ C++11"),
    ("net", "net net. ...net", ".NET ASP.NET"),
    ("5", "5 5. (5)", "-5 $5 5% .5 5,000 1.5 5:30 5th"),
    ("周", "周 周， 「周」", "周六 上周 周杰伦"),
    ("김", "김 김!", "김치"),
    ("カ", "カ", "カー ガ"),
    ("कम", "कम कम।", "कमी कमाल कम्"),
    ("का", "का का,", "कां काम"),
    ("มา", "มา (มา)", "ม้า มาก"),
    ("ไม", "ไม", "ไม่ ไม้"),
    ("می", "می می،", "می\u200cروم"),
    ("cafe", "cafe CAFE", "café cafe\u0301"),
    ("Masse", "masse MASSE", "Maße"),
    ("Straße", "straße STRASSE", "Straßen"),
    ("sık", "sık SIK", "sik"),
    ("İpek", "ipek İPEK i\u0307pek", "ipekli"),
    ("οδός", "Οδός ΟΔΌΣ", "οδόσημο"),
    (".", ".", "end. ..."),
    ("swordfish", "pw=swordfish password:swordfish 密码是swordfish", "swordfishes"),
    ("1234", "pin:1234, 1234#", "12345 1234.5"),
    ("hunter2", 'hunter2# ?pw=hunter2&a=b bob:hunter2@host bob/hunter2 {"pw":"hunter2"}', "hunter"),
    ("p@ss-w0rd!", 'p@ss-w0rd! "P@ss-w0rd!", pw=p@ss-w0rd!', "p@ss w0rd"),
]


@pytest.fixture
def mine(small_path, tmp_path):
    with lmstore.personal(small_path, tmp_path / "me.lmp") as model:
        yield model


@pytest.mark.parametrize(("word", "gone", "staying"), CASES)
def test_only_the_word_goes(mine, small_path, word, gone, staying):
    gone, staying = gone.split(), staying.split()
    for token in gone + staying:
        mine.learn(f"a {token} b")
    assert mine.forget(word).words == tuple(gone)
    vocab = lmstore.personal(small_path, mine.path, read_only=True).vocab
    assert [token for token in gone + staying if token in vocab] == staying


def test_the_result_is_still_the_number_of_ngrams(mine):
    mine.learn("Don said we don't mind")
    before, result = mine.ngrams, mine.forget("Don said")
    assert result == before - mine.ngrams == int(json.dumps(result)) == int(str(result))
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert (each.words, each.kept) == (("Don", "said"), ("don't",))


def test_a_password_inside_other_words_is_pointed_out(mine, tmp_path):
    mine.learn("hunter2 or myhunter2 or hunter2-old")
    with pytest.warns(lmstore.ModelWarning, match="still holds.*inside=True") as caught:
        assert mine.forget("hunter2").kept == ("myhunter2", "hunter2-old")
    assert "hunter2" not in str(caught[0].message)
    assert mine.forget("hunter2", inside=True).words == ("myhunter2", "hunter2-old")
    assert b"hunter" not in (tmp_path / "me.lmp").read_bytes()


def test_the_command_names_what_went_and_what_stayed(tmp_path):
    path, text = tmp_path / "me.lmp", ["Hello, Okonkwo! Don said we don't mind."]
    run("learn", path, write_lines(tmp_path / "typed.txt", text))
    said = run("learn", path, "--forget", "Don", "--forget", "okonkwo").stderr.splitlines()
    assert said[0].endswith(": Okonkwo!  Don") and said[1].endswith("would remove too: don't")
    assert run("learn", path, "--forget", "Don", "--inside").stderr.endswith(": don't\n")
    assert b"don" not in path.read_bytes().lower()


def held(model):
    counts = model._journal.user.counts
    words = list(counts.words)
    ngrams = ngrams_holding(counts, range(len(words)), [])
    assert len(ngrams) >= counts.ngrams
    return {tuple(words[number] for number in ngram) for ngram in ngrams}


def test_characters_of_other_words_stay(trained, tmp_path):
    mine = lmstore.personal(trained(random_text(0), tokens="char"), tmp_path / "me.lmp")
    mine.learn("周 said 周六 and 上周\nDon said we don't open doors\n我叫李明华今天")
    assert mine.forget("周").kept and mine.forget("Don").words == ("Don",)
    mine.forget("李明华")
    texts = {b"".join(ngram).decode().replace("<space>", " ") for ngram in held(mine)}
    assert {"周六", "上周", "on't", "door", "do"} <= texts
    assert not [text for text in texts for part in ("Do", "<s>周 ", "李明", "明华") if part in text]
    mine.forget("周", inside=True)
    assert "周" not in mine.vocab


@pytest.mark.parametrize("kind", ["char", *KINDS])
def test_pieces_are_left_as_if_the_password_was_never_typed(trained, tmp_path, kind):
    text = list(filter(None, speeches(2012, 2012)))[:40]
    options = {"tokens": kind}
    if kind != "char":
        options = {"tokenizer": train_tokenizer(kind, text, tmp_path, size=300)}
    base = trained(text, **options)
    mine, never, alone = (lmstore.personal(base, tmp_path / name) for name in "abc")
    secret = "winter-nation2"
    never.learn(text)
    alone.learn(f"a {secret} a\n{secret}")
    mine.learn([*text, f"it is {secret} today", f'"{secret}",', f"pw={secret}"])
    # The n-grams of two or more of its tokens, less those at its edges.
    inner = {n for n in held(alone) if len(n) > 2 and not {b"<s>", b"</s>"} & set(n)} & held(mine)
    pairs = {ngram[1:3] for ngram in inner if len(ngram) == 4}
    assert pairs - held(never)
    mine.forget(secret)
    assert not (pairs | inner) & held(mine) - held(never)
    assert len(held(never) - held(mine)) < len(held(never)) / 50
