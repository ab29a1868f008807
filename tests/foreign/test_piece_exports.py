"""Exports for decoders that may ask for any piece, seen in the text or not."""

import math
import random
import subprocess

import kenlm
import pytest
from samples import program, write_lines
from tokenizer_files import word_level_file

import lmstore

SEEN, UNSEEN = ["▁a", "▁b", "c", "d"], ["▁e", "f", "#1", "g"]
PIECES = ["[UNK]", *SEEN, *UNSEEN, "<eos>"]
END = len(PIECES) - 1


def model_of(folder, order=3, extra=(), **settings):
    rng = random.Random(0)
    lines = [" ".join(rng.choices([*SEEN, *extra], k=5)) for _ in range(40)]
    path = word_level_file(folder / "t.json", PIECES[1:-1], PIECES[-1:])
    lmstore.train(lines, folder / "m.lms", order, tokenizer=path, **settings)
    return lmstore.open(folder / "m.lms")


def arcs_of(path):
    """The target and the cost for each state and input label, as OpenFst reads them."""
    binary = path.read_bytes()
    if path.suffix == ".txt":
        binary = subprocess.check_output([program("fstcompile"), "--keep_state_numbering", path])
    printed = subprocess.check_output([program("fstprint")], input=binary)
    rows = [[*line.split(), 0] for line in printed.splitlines()]
    arcs = [((int(r[0]), int(r[2])), (int(r[1]), float(r[4]))) for r in rows if len(r) > 4]
    assert len(dict(arcs)) == len(arcs)
    return dict(arcs)


def logprob_along(arcs, labels, backoff):
    state, cost = 0, 0
    for label in labels:
        while (state, label) not in arcs:
            state, cost = arcs[state, backoff][0], cost + arcs[state, backoff][1]
        state, cost = arcs[state, label][0], cost + arcs[state, label][1]
    return -cost / math.log(10)


def walks():
    rng = random.Random(1)
    return [rng.choices(range(1, END), k=6) for _ in range(40)]


def expected(model, ids, sharers, eos=False):
    pieces = [PIECES[number] for number in ids]
    lacking = sum(piece not in model.vocab for piece in pieces)
    return pytest.approx(model.score(pieces, eos=eos) - lacking * math.log10(sharers), abs=1e-4)


@pytest.mark.parametrize("output", ["G.fst", "G.fst.txt"])
@pytest.mark.parametrize(("order", "extra"), [(1, []), (2, []), (3, []), (3, ["unknown"])])
def test_every_piece_has_an_arc(tmp_path, output, order, extra):
    model = model_of(tmp_path, order, extra)
    lmstore.convert(model, tmp_path / output)
    arcs = arcs_of(tmp_path / output)
    assert {label for state, label in arcs if state == 1} == set(range(1, len(PIECES)))
    for ids in walks():
        assert logprob_along(arcs, ids, len(PIECES)) == expected(model, ids, len(UNSEEN) + 1)


def test_too_many_unknown_ngrams_to_repeat(tmp_path, monkeypatch):
    monkeypatch.setattr("lmstore.foreign.fst.writer._MOST_SHARED_ARCS", 10)
    with pytest.warns(lmstore.ModelWarning, match="by backing off"):
        lmstore.convert(model_of(tmp_path, extra=["unknown"]), tmp_path / "G.fst")
    last = PIECES.index(UNSEEN[-1])
    assert [state for state, label in arcs_of(tmp_path / "G.fst") if label == last] == [1]


@pytest.mark.parametrize("first", ["<blk>", "<eps>"])
def test_a_table_of_pieces_for_a_model_with_no_tokenizer(trained, tmp_path, first):
    model, symbols = trained(["▁a c ▁b d", "▁b c"]), [first, *PIECES[1:-1], "<unk>", "#0", "#2"]
    table = write_lines(tmp_path / "tokens.txt", [f"{s} {n}" for n, s in enumerate(symbols)])
    lmstore.convert(model, tmp_path / "G.fst", read_symbols=table)
    arcs = arcs_of(tmp_path / "G.fst")
    assert {label for _, label in arcs} == set(range(1, len(symbols) - 1))
    for ids in walks():
        sharers = len(UNSEEN) + 1 + (first == "<blk>")
        assert logprob_along(arcs, ids, symbols.index("#0")) == expected(model, ids, sharers)


def test_a_model_with_no_unknown_word_lends_its_rarest(tmp_path):
    unigrams = ["-99\t<s>", "-0.30103\t</s>", "-0.39794\t▁a", "-1\tc"]
    arpa = write_lines(
        tmp_path / "m.arpa", ["\\data\\", "ngram 1=4", "\\1-grams:", *unigrams, "\\end\\"]
    )
    table = write_lines(tmp_path / "tokens.txt", ["<blk> 0", "▁a 1", "c 2", "d 3", "#0 4"])
    with pytest.warns(lmstore.ModelWarning, match="has no <unk>"):
        lmstore.convert(arpa, tmp_path / "G.fst", read_symbols=table)
    assert logprob_along(arcs_of(tmp_path / "G.fst"), [3], 4) == pytest.approx(math.log10(0.1 / 2))


@pytest.mark.parametrize("first", ["<eps>", "<epsilon>"])
def test_a_table_of_words_gets_no_arcs_for_those_that_the_model_lacks(trained, tmp_path, first):
    table = write_lines(tmp_path / "words.txt", [f"{first} 0", "a 1", "<unk> 2", "zebra 3", "#0 4"])
    lmstore.convert(trained(["a a"]), tmp_path / "G.fst", read_symbols=table)
    assert {label for _, label in arcs_of(tmp_path / "G.fst")} == {1, 2, 4}


@pytest.mark.parametrize("extra", [[], ["unknown"]])
def test_nemo_gets_a_unigram_for_every_piece(tmp_path, extra):
    model = model_of(tmp_path, extra=extra)
    lmstore.convert(model, tmp_path / "n.arpa", to="nemo")
    exported = kenlm.Model(str(tmp_path / "n.arpa"))
    words = [*(chr(number + 100) for number in range(END)), "</s>"]
    assert all(word in exported for word in words)
    assert sum(10 ** exported.score(word, False, False) for word in words) == pytest.approx(1)
    for ids in [] if extra else walks():
        line = " ".join(words[number] for number in ids)
        assert exported.score(line) == expected(model, ids, len(UNSEEN) + 1, eos=True)
