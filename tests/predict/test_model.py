import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from samples import ROOT, arrays, random_text

import lmstore


@pytest.fixture
def model(small_path):
    with lmstore.open(small_path) as opened:
        yield opened


def test_vocabulary(trained, layout):
    vocab = trained(["b a b c", "b c"], layout=layout).vocab
    assert list(vocab) == ["<unk>", "<s>", "</s>", "b", "c", "a"]
    assert (len(vocab), vocab.id("c"), vocab.word(5), vocab.id("zebra")) == (6, 4, "a", 0)
    assert "a" in vocab
    assert not any(word in vocab for word in ("zebra", "", "a b", "\ud800", 3))


def test_a_fork_is_independent(model):
    predictor = model.predictor()
    predictor.feed("a")
    state, total = predictor.state, predictor.logprob
    branch = predictor.fork()
    step = branch.feed("b")
    assert (predictor.state, predictor.logprob) == (state, total)
    assert branch.logprob == total + step
    predictor.reset()
    assert (predictor.state, predictor.logprob) == (model.start(), 0)


def test_priming_moves_without_scoring(model):
    primed, fed = model.predictor(), model.predictor()
    primed.prime("b b\n\na")
    primed.prime("b")
    fed.feed("a")
    fed.feed("b")
    assert (primed.state, primed.logprob) == (fed.state, 0)


def test_boundaries_in_a_line_are_not_doubled(model):
    assert model.score("<s> a b </s>") == model.score(b" a\tb\n") == model.score("a b")
    assert model.score("a </s> <s> b") == pytest.approx(model.score("a") + model.score("b"))
    assert model.score_many(["", "a", ""]) == [model.score(line) for line in ("", "a", "")]
    assert model.score("") == model.predictor().end()
    assert model.score_many(["", "a", ""], bos=False, eos=False)[::2] == [0, 0]


@pytest.mark.parametrize("word", [-1, 10**6, 10**30, np.int64(-5)])
def test_an_id_outside_the_vocabulary(model, word):
    with pytest.raises(lmstore.Error, match="id"):
        model.advance(model.start(), word)
    with pytest.raises(lmstore.Error, match="id"):
        model.advance_many([model.start()], np.array([word]))


def test_a_state_of_another_model(model, trained):
    state = trained(random_text(1)).start()
    assert state != model.start()
    for query in (model.logprobs, model.top, lambda s: model.advance(s, "a")):
        with pytest.raises(lmstore.Error, match="another model"):
            query(state)
    with pytest.raises(lmstore.Error, match="another model"):
        model.advance_many([state], [3])


def test_use_after_close(small_path):
    with lmstore.open(small_path) as model:
        predictor, vocab, state = model.predictor(), model.vocab, model.start()
    model.close()
    for use in (
        *(model.start, model.predictor, predictor.end, predictor.fork, predictor.top),
        lambda: model.score("a"),
        lambda: model.score_many(["a"]),
        lambda: model.logprobs(state),
        lambda: predictor.feed("a"),
        lambda: vocab.id("a"),
    ):
        with pytest.raises(lmstore.Error, match="closed"):
            use()


def test_closing_under_a_running_query(small_path, tmp_path):
    """A line that is read in the middle of the batch closes the model from another thread."""
    path = shutil.copy(small_path, tmp_path / "closing.lms")
    model, lines, seen = lmstore.open(path), random_text(3) * 20, []
    expected = model.score_many(lines)

    def is_mapped():
        return str(path) in Path("/proc/self/maps").read_text()

    class Closing(list):
        def __iter__(self):
            with ThreadPoolExecutor(1) as pool:
                pool.submit(model.close).result()
            seen.append((model.closed, is_mapped()))
            return super().__iter__()

    lines[300] = Closing(lines[300].split())
    assert model.score_many(lines, threads=2) == expected
    assert seen == [(True, True)]
    assert not is_mapped()


def test_a_list_of_tokens_is_a_line(model, trained):
    line = "<s> a zebra </s> b"
    for tokens in (line.split(), tuple(line.encode().split()), model.vocab.ids(line.split())):
        assert model.score_words(tokens) == model.score_words(line)
        assert model.score_many([tokens, []]) == [model.score(line), model.score("")]
    primed, fed = model.predictor(), model.predictor()
    primed.prime(["a", "b"])
    fed.prime("a b")
    assert primed.state == fed.state
    letters = trained(["ab ba"], tokens="char")
    assert letters.score(list("ab a")) == letters.score(["ab", "a"]) == letters.score("ab a")
    with pytest.raises(TypeError, match="list of tokens"):
        model.score({"text": "a"})


def test_tasks_take_an_open_model(trained, small_path, tmp_path):
    """It is the open model that counts, even when its file has been replaced."""
    model, out = trained(random_text(0), keep_counts=True), tmp_path / "out.lms"
    lmstore.train(["another text"], model.path)
    assert lmstore.info(model)["ngrams"] == lmstore.info(small_path)["ngrams"]
    lmstore.convert(model, tmp_path / "out.arpa")
    assert lmstore.info(tmp_path / "out.arpa")["ngrams"] == lmstore.info(small_path)["ngrams"]
    assert lmstore.verify(model).contexts == lmstore.verify(small_path).contexts
    for write in (
        lambda source: lmstore.merge([source, small_path], out),
        lambda source: lmstore.prune(source, out, order=2),
    ):
        assert arrays(write(model).path) == arrays(write(small_path).path)
    assert arrays(lmstore.train(None, out, update=model, keep_counts=False).path) == arrays(
        small_path
    )


def test_pickling_and_other_processes(model):
    state = model.advance(model.start(), "a")[1]
    assert len(pickle.dumps(model)) < 200 + len(model.path)
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            assert pool.apply(lmstore.Model.advance, (model, state, "b")) == model.advance(
                state, "b"
            )


def test_a_forked_child_uses_the_open_model(model):
    expected = model.score("a b")
    if (child := os.fork()) == 0:
        os._exit(model.score("a b") != expected)
    assert os.waitpid(child, 0)[1] == 0


def test_many_open_at_once(small_path):
    models = [lmstore.open(small_path) for _ in range(2000)]
    assert len({model.score("a b") for model in models}) == 1


@pytest.mark.parametrize("name", ["v1-fast", "v1-compact", "v1-recipe"])
def test_serving_imports_nothing_of_the_writing_side(name):
    code = """
import sys, lmstore
model = lmstore.open(sys.argv[1])
p = model.predictor()
p.feed("a"), p.top(3, prefix="a"), model.score("a b"), model.score_many(["a"]), list(model.vocab)
print(*sys.modules)
"""
    path = ROOT / f"formats/golden/{name}.lms"
    modules = subprocess.check_output([sys.executable, "-P", "-c", code, path], text=True).split()
    packages = {module.split(".")[1] for module in modules if module.startswith("lmstore.")}
    serving = {"errors", "messages", "limits", "tokens", "binding", "predict", "tasks", "released"}
    assert packages - {"recipes", "_cython_support"} == serving
    tasks = {module.split(".")[-1] for module in modules if module.startswith("lmstore.tasks.")}
    assert tasks == {"open", "io", "model_files"}
    assert not {"numpy", "lmdb", "marisa_trie"} & set(modules)
    assert not [module for module in modules if module.endswith(("training", "trainer", "spec"))]
