"""Call by call against the real module."""

import copy
import pickle

import kenlm as real_kenlm
import pytest
from samples import random_text

import lmstore
from lmstore.compat import kenlm

pytestmark = pytest.mark.filterwarnings("ignore:.*is converted every time")

SENTENCES = [*random_text(4, 15, words=45), "", " a\tb ", "<s> a </s> b", "<unk> a", "é b".encode()]


@pytest.fixture(params=["store", "arpa"])
def models(request, small_path, tmp_path):
    arpa = str(tmp_path / "small.arpa")
    lmstore.convert(small_path, arpa)
    return kenlm.Model(arpa if request.param == "arpa" else str(small_path)), real_kenlm.Model(arpa)


def test_the_same_names():
    for name in (
        "Model",
        "LanguageModel",
        "State",
        "Config",
        "LoadMethod",
        "ARPALoadComplain",
        "FullScoreReturn",
    ):
        theirs = {member for member in dir(getattr(real_kenlm, name)) if member[0] != "_"}
        assert theirs <= set(dir(getattr(kenlm, name)))
    for name in ("load_method", "show_progress", "arpa_complain"):
        assert getattr(kenlm.Config(), name) == getattr(real_kenlm.Config(), name)
    assert kenlm.LoadMethod.PARALLEL_READ == real_kenlm.LoadMethod.PARALLEL_READ


@pytest.mark.parametrize("bos", [True, False])
@pytest.mark.parametrize("eos", [True, False])
def test_sentences(models, bos, eos):
    ours, theirs = models
    for text in SENTENCES:
        assert ours.score(text, bos=bos, eos=eos) == theirs.score(text, bos=bos, eos=eos)
        assert list(ours.full_scores(text, bos, eos)) == list(theirs.full_scores(text, bos, eos))
        assert ours.perplexity(text) == theirs.perplexity(text)


@pytest.mark.parametrize("begin", ["BeginSentenceWrite", "NullContextWrite"])
def test_states(models, begin):
    traces = []
    for module, model in zip((kenlm, real_kenlm), models, strict=True):
        states, scores = [module.State()], []
        getattr(model, begin)(states[0])
        for word in " </s> ".join(SENTENCES[:15]).split():
            states.append(module.State())
            scores.append(repr(model.BaseFullScore(states[-2], word, module.State())))
            scores.append(model.BaseScore(in_state=states[-2], word=word, out_state=states[-1]))
        kept = copy.copy(states[1])
        assert kept == states[1]
        model.NullContextWrite(states[1])
        assert kept != states[1] == module.State()
        assert (kept < states[1]) != (kept > states[1])
        traces.append((scores, [states.index(state) for state in states], len(set(states))))
    assert traces[0] == traces[1]


def test_membership_order_path_and_pickling(models):
    ours, theirs = models
    for word in ("a", b"a", "é", "zebra", "<unk>", "<s>", "</s>", ""):
        assert (word in ours) == (word in theirs)
    assert (ours.order, type(ours.path)) == (theirs.order, type(theirs.path))
    assert pickle.loads(pickle.dumps(ours)).score("a b") == theirs.score("a b")
    config = kenlm.Config()
    config.load_method = kenlm.LoadMethod.LAZY
    assert kenlm.LanguageModel(ours.path, config).score("a b") == theirs.score("a b")


@pytest.mark.parametrize("name", ["absent", "text"])
def test_an_unreadable_model_is_an_oserror(tmp_path, name):
    (tmp_path / "text").write_text("no model\n")
    for module in (kenlm, real_kenlm):
        with pytest.raises(OSError, match=name):
            module.Model(str(tmp_path / name))
