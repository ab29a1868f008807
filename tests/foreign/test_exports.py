"""One model gives one score in every form, and every file that we write, we read."""

import random
import subprocess
from pathlib import Path

import kenlm
import pytest
from oracle import KneserNey, arpa_text
from samples import program, random_text, write_lines

import lmstore

DIALECTS = Path(__file__).parent / "arpa"
ODD_WORDS = "<UNK> <Unk> <S> </S> # -1.5 3 7,1,2 \\end\\ ngram \ufeffa \ufeff \x01\x02 \x1a".split(
    " "
)


def odd_text(seed):
    """No line starts with an odd word, since a byte-order mark there is no part of the text."""
    rng = random.Random(seed)
    odd = rng.sample(ODD_WORDS, 9)
    return [
        " ".join(["b", *(rng.choice(odd) if rng.random() < 0.4 else w for w in line.split())])
        for line in random_text(seed, 60, words=8)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_every_form_scores_alike(tmp_path, seed):
    text, order, store = odd_text(seed), 1 + seed % 4, tmp_path / "m.lms"
    queries = [*text[:20], *odd_text(99)[:20], "zebra b"]
    lmstore.train(text, store, order, keep_counts=True)
    oracle = KneserNey([line.replace("<UNK>", "<unk>") for line in text], order)
    expected = pytest.approx([sum(oracle.scores(line)) for line in queries], abs=1e-3)
    assert lmstore.open(store).score_many(queries) == expected
    has_capital_marks = any(mark in " ".join(text) for mark in ("<S>", "</S>"))
    for form in ("arpa", "sphinx", "counts", "google"):
        if form == "google" and has_capital_marks:
            with pytest.raises(lmstore.InputError, match='to="counts"'):
                lmstore.convert(store, tmp_path / form, to=form)
            continue
        lmstore.convert(store, tmp_path / form, to=form)
        lmstore.convert(tmp_path / form, tmp_path / "again.lms")
        assert lmstore.open(tmp_path / "again.lms").score_many(queries) == expected, form
    assert list(map(kenlm.Model(str(tmp_path / "arpa")).score, queries)) == expected


def test_a_listed_vocabulary_has_one_unknown_word(trained):
    model = trained(["a <UNK> b"], vocab=["<UNK>", "a"])
    assert list(model.vocab) == ["<unk>", "<s>", "</s>", "a"]


@pytest.mark.parametrize(("name", "unknown"), [("upper-unk", ["<UNK>"]), ("no-unk", [])])
@pytest.mark.parametrize("through_a_store", [False, True])
@pytest.mark.filterwarnings("ignore:.*no-unk.arpa has no <unk>:lmstore.ModelWarning")
def test_the_fst_has_the_words_of_its_source(tmp_path, name, unknown, through_a_store):
    source = DIALECTS / f"{name}.arpa"
    if through_a_store:
        source = lmstore.convert(source, tmp_path / "m.lms").path
    words = ["<eps>", *unknown, "rain", "fell", "in", "1999", "café", "#0"]
    write_lines(tmp_path / "words.txt", [f"{word} {i}" for i, word in enumerate(words)])
    lmstore.convert(source, tmp_path / "G.fst.txt")
    command = [program("fstcompile"), "--isymbols=words.txt", "--osymbols=words.txt", "G.fst.txt"]
    subprocess.run([*command, "G.fst"], cwd=tmp_path, check=True)
    assert ("<UNK>" in (tmp_path / "G.fst.txt").read_text("utf-8")) == bool(unknown)


def test_the_longest_word_of_an_fst(imported, tmp_path):
    def model(length):
        words = ("<unk>", "<s>", "</s>", "x" * length, "z")
        return imported(arpa_text({(word,): (-1.2345678, 0) for word in words}))

    with pytest.raises(lmstore.InputError, match="4,000 bytes"):
        lmstore.convert(model(4090), tmp_path / "G.fst.txt")
    assert not list(tmp_path.glob("G.*"))
    lmstore.convert(model(4000), tmp_path / "G.fst.txt")
    command = [program("fstcompile"), "--isymbols=G.syms", "--osymbols=G.syms", "G.fst.txt"]
    compiled = subprocess.check_output(command, cwd=tmp_path)
    printed = subprocess.check_output([program("fstprint")], input=compiled)
    assert printed.count(b"\n") == (tmp_path / "G.fst.txt").read_bytes().count(b"\n") == 5
