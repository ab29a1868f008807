"""Line ends, and a tokenizer's own starts and ends, against models of the same pieces as words."""

import subprocess
import sys

import numpy as np
import pytest
import sentencepiece
from samples import run, speeches, write_lines
from tokenizer_files import Peer, hub_file, word_level_file

import lmstore
from lmstore.compat import kenlm as drop_in
from lmstore.decode import Candidate, Decoder, Lattice

TRAIN = list(filter(None, speeches(2010, 2010)))
FIRST, SECOND = "The senate met.", "It passed the bill."
# What each puts before and after a text.
REAL = {
    "openai-community/gpt2": ("<|endoftext|>", "<|endoftext|>"),
    "openai/whisper-tiny": ("<|startoftranscript|>", "<|endoftext|>"),
    "google-t5/t5-small": ("", "</s>"),
    "google-bert/bert-base-uncased": ("[CLS]", "[SEP]"),
}
TAGGED = ["a <s> b </s> c", "a b <unk> c", "b </s> a <UNK>", "c a"]
TAGS = ["a", "b", "c", "unseen", "<s>", "</s>", "<unk>", "<UNK>"]


@pytest.fixture(scope="module", params=REAL)
def real_pieces(request, tmp_path_factory):
    """A real tokenizer's file, our model, and the tokenizer's start and end."""
    path, output = hub_file(request.param), tmp_path_factory.mktemp("marks") / "m.lms"
    lmstore.train(TRAIN, output, tokenizer=path)
    return path, lmstore.open(output), *REAL[request.param]


def model_of(folder, lines, tokenizer, **settings):
    lmstore.train(lines, folder / "m.lms", tokenizer=tokenizer, **settings)
    return lmstore.open(folder / "m.lms")


def assert_sums_to_one(model, ids, **settings):
    stream = lmstore.TokenPredictor(model, **settings)
    for token in ids:
        logprobs = stream.logprobs()
        assert np.sum(10.0 ** logprobs.astype(float)) == pytest.approx(1, abs=1e-4)
        assert stream.feed(token) == pytest.approx(logprobs[token], abs=1e-6)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_line_end_is_no_piece(real_pieces, tmp_path, end):
    path, model, _, _ = real_pieces
    pieces = Peer(path).pieces(FIRST)
    one, two = model.score(pieces), model.score(SECOND)
    assert model.score_words(FIRST + end) == model.score_words(pieces)
    assert model.score(FIRST + end, False, False) == model.score(pieces, False, False)
    both = FIRST + end + " " + end + SECOND + end
    assert model.score_many([both, end, (FIRST + end).encode(), " "]) == pytest.approx(
        [one + two, model.score([]), one, model.score([])]
    )
    assert lmstore.evaluate(model, [FIRST + end, SECOND + end]).logprob == pytest.approx(one + two)
    assert lmstore.perplexities(model, [FIRST + end]) == lmstore.perplexities(model, [FIRST])
    assert drop_in.Model(model).score(" ".join(pieces) + end) == pytest.approx(one)
    primed, fed = model.predictor(), model.predictor()
    primed.prime(SECOND + end + FIRST)
    fed.prime(pieces)
    assert primed.state == fed.state
    again = model_of(tmp_path, [line + end for line in TRAIN], path)
    assert list(again.vocab) == list(model.vocab) and again.score(FIRST) == one
    learners = [lmstore.personal(model, tmp_path / name) for name in "ab"]
    learners[0].learn(FIRST + end), learners[1].learn(FIRST)
    assert learners[0].score(FIRST + end) == learners[1].score(pieces) > one


def test_the_command_agrees(real_pieces):
    _, model, start, end = real_pieces
    text = f"{FIRST}\r\n{start}{SECOND}{end}\r{FIRST}\n"
    printed = run("score", model.path, stdin=text.encode()).stdout.split()
    assert sum(map(float, printed)) == pytest.approx(model.score(text), abs=1e-3)


def test_the_tokenizers_marks_frame_sentences(real_pieces, tmp_path):
    path, plain, start, end = real_pieces
    peer, framed = Peer(path), [start + line + end for line in TRAIN]
    lines = [*framed[:10], "".join(framed[10:20]).replace(end + end, end), *framed[20:]]
    model = model_of(tmp_path, lines, path)
    one, two = plain.score(FIRST), plain.score(SECOND)
    assert list(model.vocab) == list(plain.vocab)
    assert model.score(start + FIRST + end) == model.score(peer.pieces(start + FIRST + end)) == one
    assert model.score(FIRST + end + SECOND) == pytest.approx(one + two)
    assert model.predictor().feed(end) == model.predictor().feed("</s>")
    assert model.vocab.id(end) == model.vocab.id("</s>")
    assert [lmstore.TokenIds(model).end_id] == peer.ids(end)
    assert_sums_to_one(model, peer.ids(TRAIN[0] + end + FIRST))
    lattice = Lattice([[Candidate("it", 0.0, 1)], [Candidate("passed" + end, 0.0, 2)]])
    bare = Lattice([[Candidate("it", 0.0, 1)], [Candidate("passed", 0.0, 2)]])
    assert Decoder(model).decode(lattice)[0].logprob == Decoder(model).decode(bare)[0].logprob


def test_a_model_that_holds_the_end_as_a_word(trained, tmp_path):
    path = word_level_file(tmp_path / "t.json", ["a", "b", "unseen"], ["[CLS]", "<|endoftext|>"])
    lines = ["[CLS] a b <|endoftext|>", "[CLS] b [UNK] a <|endoftext|>", "a"]
    words = trained(lines)
    with pytest.warns(lmstore.ModelWarning, match="does not match"):  # [UNK] is no piece of ours.
        model = lmstore.open(words.path, tokenizer=path)
    assert model.score_words(lines[0]) == words.score_words(lines[0])
    assert_sums_to_one(model, [4, 1, 2, 5, 3, 0, 1, 5])
    assert_sums_to_one(model, [1, 2, 5, 1], end_id=2)
    stream, by_word = lmstore.TokenPredictor(model), words.predictor()
    stream.feed(2), by_word.feed("b")
    either = 10 ** by_word.peek("</s>") + 10 ** by_word.peek("<|endoftext|>")
    assert 10 ** stream.feed(5) == pytest.approx(either) and stream.state == model.start()


def test_ordinary_pieces_that_are_spelled_like_our_markers(trained, tmp_path):
    path = word_level_file(tmp_path / "t.json", TAGS, ["<|im_end|>", "<|endoftext|>"])
    model, peer = model_of(tmp_path, TAGGED, path), Peer(path)
    words = trained([line.replace("<", "(") for line in TAGGED])
    for line in TAGGED:
        assert model.score(line) == pytest.approx(words.score(line.replace("<", "(")))
        stream = lmstore.TokenPredictor(model)
        total = sum(map(stream.feed, peer.ids(line + "<|endoftext|>")))
        assert total == pytest.approx(model.score(line))
        assert model.text_of(piece for piece, _, _ in model.score_words(line)) == line
    assert model.score("c a<|im_end|>") == model.score("c a")
    assert_sums_to_one(model, peer.ids("a </s> <|im_end|> <s> unseen <|endoftext|>"))
    stream.feed(1), stream.feed(*peer.ids("<|im_end|>"))
    assert stream.state == model.start()


def test_a_sentencepiece_model_like_gemmas(tmp_path):
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(TRAIN),
        model_prefix=str(tmp_path / "g"),
        vocab_size=300,
        bos_piece="<bos>",
        eos_piece="<eos>",
        user_defined_symbols=["<s>", "</s>"],
        minloglevel=2,
    )
    line, peer = "the <s>old</s> new law", Peer(tmp_path / "g.model")
    model = model_of(tmp_path, [*TRAIN, line], tmp_path / "g.model")
    stream = lmstore.TokenPredictor(model)
    assert peer.piece(stream.ids.end_id) == "<eos>"
    assert len(model.score_words(line)) == len(peer.ids(line)) + 1
    assert sum(map(stream.feed, [1, *peer.ids(line), 2])) == pytest.approx(model.score(line))
    assert model.score(["<bos>", *peer.pieces("new law"), "<eos>"]) == model.score("new law")


@pytest.mark.parametrize(
    ("start", "end"),
    [("<|begin_of_text|>", "<|end_of_text|>"), ("<bos>", "<eos>"), ("[CLS]", "[SEP]")],
)
def test_marks_survive_lower_casing(trained, tmp_path, start, end):
    path = word_level_file(tmp_path / "t.json", ["a", "b"], [start, end])
    model = model_of(tmp_path, [f"{start}A b{end}{start}b{end}"], path, lowercase=True)
    assert model.score_words(f"{start}a B{end}") == trained(["a b", "b"]).score_words("a b")


def test_marks_that_are_known_only_by_where_they_are_put(trained, tmp_path):
    around = {"type": "BertProcessing", "cls": ["<go>", 3], "sep": ["<halt>", 4]}
    path = word_level_file(
        tmp_path / "t.json", ["a", "</s>"], ["<go>", "<halt>"], post_processor=around
    )
    model = model_of(tmp_path, ["<go>a </s> a<halt>"], path)
    assert model.score("a </s>") == trained(["a b a"]).score("a b")


def test_a_file_with_no_special_end_goes_by_names(trained, tmp_path):
    model = model_of(tmp_path, TAGGED[:1], word_level_file(tmp_path / "t.json", TAGS))
    assert model.score_words(TAGGED[0]) == trained(TAGGED[:1]).score_words(TAGGED[0])


def test_an_end_on_a_line_of_its_own_parts_documents(tmp_path):
    path = word_level_file(tmp_path / "t.json", ["a", "b"], ["<|endoftext|>"])
    lines = ["a b", "<|endoftext|>", "b"]
    assert lmstore.evaluate(model_of(tmp_path, lines, path), lines).sentences == 2


def test_a_listed_end_is_no_word(tmp_path):
    path = word_level_file(tmp_path / "t.json", ["a"], ["<eos>"])
    model = model_of(tmp_path, ["a<eos>"], path, vocab=["a", "<eos>"])
    assert "<eos>" not in model.vocab and model.score("a<eos>") == model.score("a")


def test_feeding_an_end_needs_no_library(tmp_path):
    model = model_of(tmp_path, ["a"], word_level_file(tmp_path / "t.json", ["a"], ["<eos>"]))
    code = """
import sys, lmstore
sys.modules["tokenizers"] = None
print(*lmstore.open(sys.argv[1]).vocab.ids(["<eos>", "<other>", "b"]))
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", code, model.path]) == b"2 0 0\n"


FORKING = """
import json, multiprocessing, os, signal, sys, tokenizers
import pyarrow, pyarrow.parquet

def score(lines):
    import lmstore
    return lmstore.open("m.lms").score_many(lines)

def in_a_fork():
    if not (child := os.fork()):
        signal.alarm(30)
        json.dump(score(lines), open("forked.json", "w"))
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    return json.load(open("forked.json"))

lines = open("t.txt").read().splitlines()
if sys.argv[1].endswith(".json"):
    own = tokenizers.Tokenizer.from_file(sys.argv[1])
    (own.compile() if hasattr(own, "compile") else own).encode_batch(lines)
before_import = in_a_fork()
import lmstore
lmstore.train("t.txt", "m.lms", tokenizer=sys.argv[1])
assert score(lines) == before_import == in_a_fork()
pyarrow.parquet.write_table(pyarrow.table({"text": lines}), "t.parquet", row_group_size=100)
pyarrow.parquet.read_table("t.parquet")
for name in ("t.txt", "t.parquet"):
    assert lmstore.filter("m.lms", name, "out-" + name, threads=2).kept == len(lines)
"""


@pytest.mark.parametrize("name", ["tokenizer.json", "spiece.model"])
def test_forked_processes_finish_after_the_librarys_threads_have_run(tmp_path, monkeypatch, name):
    path = hub_file("google-t5/t5-small", name)
    monkeypatch.setenv("TOKENIZERS_PARALLELISM", "true")
    model_of(tmp_path, write_lines(tmp_path / "t.txt", TRAIN * 16), path)
    subprocess.run(
        [sys.executable, "-P", "-c", FORKING, path], cwd=tmp_path, check=True, timeout=90
    )
