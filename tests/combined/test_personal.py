"""What a personal model says, as it learns and forgets."""

import os
import pickle
import threading

import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from expected import UNSPELT_MODEL
from kenlm_binaries import build_binary
from personal_oracle import PersonalOracle
from samples import random_text, run, speeches, states_along, total_probability, write_lines
from tokenizer_files import train_tokenizer

import lmstore
from lmstore.decode import CTCDecoder, Decoder, Segmenter

BASE = random_text(0, 600, words=900)
OWN = [line.replace("bb", "cd") for line in random_text(1, 900, words=700)]
LINES = [*OWN[:3], *OWN[-3:], *BASE[:2], "a zebra cd contact a"]


@pytest.fixture
def base(trained):
    return trained(BASE)


@pytest.fixture
def mine(base, tmp_path):
    with lmstore.personal(base, tmp_path / "me.lmp") as model:
        yield model


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("kind", ["fast", "cache", "no words", "mix"])
def test_scores_follow_the_specification(trained, tmp_path, order, kind):
    base = trained(BASE, recipe="cache") if kind == "cache" else trained(BASE)
    if kind == "no words":
        lmstore.convert(base, tmp_path / "m.arpa")
        base = lmstore.open(build_binary(tmp_path / "m.arpa", "trie", "-v"))
    if kind == "mix":
        base = lmstore.mix([base, trained(OWN[:9])])
    mine = lmstore.personal(base, tmp_path / "me.lmp", order=order)
    # In bulk, then enough single sentences for a new snapshot, and then some for the log.
    assert mine.learn(OWN[:500]) == sum(len(line.split()) + 1 for line in OWN[:500])
    for line in OWN[500:]:
        mine.learn(line)
    mine.add_words(["contact", "a"])
    oracle, shares = PersonalOracle(OWN, order, ["contact", "a"]), mine._journal.user.shares
    for model in (mine, pickle.loads(pickle.dumps(mine))):
        for line in LINES:
            words, expected, own, its = ["<s>"], [], model.predictor(), base.predictor()
            for word in [*line.split(), "</s>"]:
                under_base = 10 ** its.feed(word) * (word in base.vocab or word == "zebra")
                expected.append(np.log10(oracle.probability(words, word, under_base, shares)))
                assert (own.peek(word), own.feed(word)) == pytest.approx(
                    [expected[-1]] * 2, abs=1e-4
                )
                words.append(word)
            assert model.score(line) == pytest.approx(sum(expected), abs=1e-3)
    for _, state in states_along(mine, LINES[-3:]):
        assert total_probability(mine, state) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("learnt", [0, 2, 900])
def test_the_best_words_are_those_of_the_whole_distribution(mine, learnt):
    mine.learn(OWN[:learnt])
    mine.add_words(["cdx", "contact", "bab"])
    words = list(mine.vocab)
    assert len(set(words)) == len(words) and mine.vocab.ids(words).tolist() == list(
        range(len(words))
    )
    for _, state in states_along(mine, LINES):
        scores = dict(zip(words, mine.logprobs(state).tolist(), strict=True)) | {"<s>": -999}
        for prefix, count in (
            ("", 1),
            ("", 30),
            ("b", 3),
            ("c", 3),
            ("bcd", 3),
            ("co", 2),
            ("z", 1),
        ):
            best = sorted((s for w, s in scores.items() if w.startswith(prefix)), reverse=True)
            found = mine.top(state, count, prefix)
            assert [score for _, score in found] == pytest.approx(best[:count], abs=1e-5)
            assert all(scores[word] == pytest.approx(score, abs=1e-5) for word, score in found)


@UNSPELT_MODEL
def test_the_very_next_query_knows(mine, base):
    assert mine.score_many(BASE[:9]) == base.score_many(BASE[:9])
    predictor, decoder = mine.predictor(), CTCDecoder(mine, LABELS)
    segmenter, frames = Segmenter(mine), 5 * noisy_emissions("a b zzyzx", 0)
    predictor.prime("a b")
    assert decoder.decode(frames)[0].logprob == pytest.approx(base.score("a b zzyzx"), abs=1e-4)
    mine.learn("a b zzyzx")
    assert "zzyzx" in [word for word, _ in predictor.top(3)]
    best = decoder.decode(frames)[0]
    assert (best.text, best.logprob) == (
        "a b zzyzx",
        pytest.approx(mine.score("a b zzyzx"), abs=1e-4),
    )
    assert Decoder(mine).decode(segmenter.lattice("abzzyzx"))[0].logprob == pytest.approx(
        best.logprob
    )
    mine.add_words("bébéq")
    assert dict(mine.predictor().top(999, "bébé"))["bébéq"] == pytest.approx(np.log10(2e-5))


def test_a_state_means_its_words_whatever_is_learnt_or_forgotten(mine):
    mine.learn(["first", "second third a"])
    before = mine.advance(mine.advance(mine.start(), "second")[1], "third")[1]
    mine.forget("first")
    mine.learn(OWN * 3)
    after = mine.advance(mine.advance(mine.start(), "second")[1], "third")[1]
    assert before == after == mine.restore(before.to_bytes()) and mine.top(before, 1)[0][0] == "a"
    mine.forget("third")
    assert total_probability(mine, before) == pytest.approx(1, abs=1e-4)


def test_helpful_text_helps_and_other_text_does_no_harm(real, tmp_path):
    base, test = lmstore.open(real / "model.lms"), real / "test.txt"
    plain = lmstore.evaluate(base, test).logprob
    for name, text in (("little", speeches(1900, 1900)[:2]), ("known", speeches(2000, 2003))):
        mine = lmstore.personal(base, tmp_path / name)
        mine.learn(text)
        assert lmstore.evaluate(mine, test).logprob > plain * 1.01
    old = speeches(1900, 1904)
    mine = lmstore.personal(base, tmp_path / "old")
    mine.learn(old[:-100])
    ours, its = (lmstore.evaluate(model, old[-100:], keystrokes=True) for model in (mine, base))
    assert ours.keystrokes.saved > its.keystrokes.saved + 0.05


def test_forgetting_leaves_no_bytes(mine, tmp_path):
    mine.learn([*OWN[:300], "my pin is hunter2 today", "say (hunter2)."])
    mine.learn("a hunter2 b")
    mine.add_words(["hunter2", "hunter"])
    (tmp_path / "me.lmp.lmstore-new").write_bytes(b"hunter2, from a writer that was killed")
    mine.forget("hunter2")
    assert not any(b"hunter2" in path.read_bytes() for path in tmp_path.iterdir())
    assert [word for word in mine.vocab if "hunter" in word] == ["hunter"]
    assert [order for _, _, order in mine.score_words("my pin is hunter2 today")] == [
        2,
        3,
        4,
        1,
        1,
        2,
    ]
    mine.forget(["never seen", "a"])
    assert "a" in mine.vocab


@pytest.mark.parametrize("kind", ["char", "subword"])
def test_bases_whose_tokens_are_not_words(trained, tmp_path, kind):
    text = list(filter(None, speeches(2012, 2012)))
    options = (
        {"tokens": "char"}
        if kind == "char"
        else {"tokenizer": train_tokenizer("bpe", text, tmp_path)}
    )
    base = trained(text, **options)
    mine = lmstore.personal(base, tmp_path / "me.lmp")
    mine.learn(["the word is zqxjkv today"] * 5)
    mine.add_words("vkjxqz")
    assert mine.score("is zqxjkv") > base.score("is zqxjkv") + 5 < mine.score("is vkjxqz") + 5
    mine.forget("zqxjkv")
    assert max(order for _, _, order in mine.score_words("zqxjkv", False, False)[2:]) == 1
    mine.learn(['pw="Kvzqxj"'] * 5)
    mine.forget("kvzqxj")
    spelled = [row for row in mine.score_words('pw="Kvzqxj"') if row[0].isalpha()]
    assert max(order for _, _, order in spelled[-3:]) == 1
    if kind == "subword":
        predictor = lmstore.TokenPredictor(mine)
        mine.learn(["\N{SNOWMAN} \xdf"] * 20)
        assert (predictor.logprobs() == lmstore.TokenPredictor(mine).logprobs()).all()
    with pytest.raises(lmstore.OptionError, match=f"holds {kind} tokens"):
        lmstore.personal(trained(BASE), tmp_path / "me.lmp")


def test_the_limit_lets_old_rare_ngrams_go(base, tmp_path):
    mine = lmstore.personal(base, tmp_path / "me.lmp", max_ngrams=1000)
    mine.add_words(["contact"])
    mine.learn(["once long ago", *["very often said"] * 60])
    for line in OWN[:150]:
        mine.learn(line)
        assert mine.ngrams <= 1000
    mine.learn(["very often said", *OWN[150:200], "once just now"])
    assert 500 < lmstore.personal(base, tmp_path / "me.lmp").ngrams <= 1000
    assert [word in mine.vocab for word in ("ago", "often", "now", "contact")] == [
        False,
        True,
        True,
        True,
    ]
    mine.learn(OWN * 9)
    assert mine.ngrams <= 1000 and total_probability(mine, mine.start()) == pytest.approx(
        1, abs=1e-4
    )


def test_it_survives_a_new_base(mine, trained):
    mine.learn(["a zzyzx b"] * 3)
    later = lmstore.personal(trained(["zzyzx x y", *OWN], 5, layout="tiny"), mine.path)
    predictor = later.predictor()
    predictor.feed("a")
    assert "zzyzx" in dict(predictor.top(2))


@UNSPELT_MODEL
def test_queries_on_other_threads_during_learning(mine):
    decoder, done, failures = CTCDecoder(mine, LABELS), threading.Event(), []

    def query():
        try:
            while not done.is_set():
                state = mine.advance(mine.start(), "a")[1]
                mine.top(state, 5, "c"), mine.logprobs(state), mine.score_many(OWN[:50])
                decoder.decode(noisy_emissions("a cd", 0))
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=query)
    thread.start()
    for number in range(60):
        mine.learn([f"cd{number} a", *OWN[number * 15 :][:15]])
        mine.forget([f"cd{number - 3}"] * (number % 9 == 0))
    done.set()
    thread.join()
    assert not failures


def test_the_commands(trained, tmp_path):
    base = trained(BASE, lowercase=True)
    text, path = write_lines(tmp_path / "t.txt", map(str.upper, OWN)), tmp_path / "me.lmp"
    names = write_lines(tmp_path / "names.txt", ["Ada Lovelace", "secret"])
    assert run("learn", path, "--base", base.path, "--add-words", names).returncode == 0
    assert run("learn", path, "--forget", "secret").returncode == 0
    assert "learnt" in run("learn", path, text).stderr
    direct = lmstore.personal(base, tmp_path / "direct.lmp")
    direct.learn(text)
    ours = lmstore.personal(base, path)
    assert sorted(ours.vocab) == sorted([*direct.vocab, "ada", "lovelace"])
    # With no base, `learn` leaves its last sentences for the next open to fit the shares on.
    assert ours.score(OWN[0]) == pytest.approx(direct.score(OWN[0]), rel=0.1)
    assert (
        run("predict", base.path, "--personal", path, "--prefix", "Lov").stdout.split()[0]
        == "lovelace"
    )
    assert "keys saved" in run("eval", base.path, text, "--personal", path, "--keystrokes").stdout
    assert "No such file" in run("score", base.path, "--personal", tmp_path / "absent").stderr
    assert not (tmp_path / "absent").exists()


def test_keystrokes_of_a_worked_example(trained):
    model = trained(["aa"] * 9 + ["ab"] * 8 + ["ac"] * 7 + ["add"] * 6 + ["bee"] * 5, 1)
    keys = lmstore.evaluate(model, ["ac add", "bee zebra"], keystrokes=True).keystrokes
    # At once; after "ad"; after "b"; never.
    assert (keys.plain, keys.pressed, keys.words, keys.hits) == (17, 1 + 3 + 2 + 6, 4, 1)
    assert keys.saved == pytest.approx(5 / 17)


@pytest.mark.parametrize(
    ("learnt", "forgotten"),
    [("Hunter2", "hunter2"), ("cafe\u0301s", "CAF\xc9S"), ("\u5bc6\u7801hunter2", "hunter2")],
)
def test_forgetting_sees_through_case_form_and_script(mine, learnt, forgotten):
    mine.learn(f"a {learnt}")
    # Its unigram, and the five longer n-grams of "<s> a it </s>" that hold it.
    assert mine.forget(forgotten) == 6
    assert learnt not in mine.vocab and mine.forget(forgotten) == 0


def test_strings_are_never_the_names_of_files(mine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_lines(tmp_path / "secret", ["hunter2"])
    for text in (["secret"], iter(["report.txt"]), [b"secret"]):
        assert mine.learn(text) == 2
    assert "hunter2" not in mine.vocab
    mine.learn([path])
    assert "hunter2" in mine.vocab


def test_added_words_do_not_use_up_the_limit(base, tmp_path):
    mine = lmstore.personal(base, tmp_path / "me.lmp", max_ngrams=100)
    mine.add_words(f"name{number}" for number in range(150))
    mine.learn("hello zork")
    assert "zork" in mine.vocab and "name0" in mine.vocab


def test_other_rules_for_text_are_pointed_out(mine, trained):
    mine.learn("Zork is here")
    with pytest.warns(lmstore.ModelWarning, match="1 words of .* will not match"):
        lmstore.personal(trained(BASE, lowercase=True), mine.path)


def test_misuse_is_an_error_and_no_hang(mine):
    with pytest.raises(lmstore.QueryError, match="inside its own `learn`"):
        mine.learn(mine.add_words("x") or "a b" for _ in range(2))
    mine.learn("a")
    with pytest.raises(lmstore.ModelFileError, match="a user's file, and not a model"):
        lmstore.open(mine.path)
    os.unlink(mine.path)
    with pytest.raises(lmstore.FileError, match="No such file"):
        mine.learn("a")
    mine.close()
    with pytest.raises(lmstore.QueryError, match="closed"):
        _ = mine.ngrams


def test_a_command_that_fails_does_none_of_its_work(tmp_path):
    path, text = tmp_path / "me.lmp", write_lines(tmp_path / "t.txt", ["a b"])
    for rest in (["--forget", "a"], ["absent.txt"], [text, "--add-words", "absent.txt"]):
        assert "No such file" in run("learn", path, *rest).stderr and not path.exists()
    run("learn", path, text)
    assert "nothing to forget" in run("learn", path, "--forget", "c").stderr
