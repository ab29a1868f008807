"""The tiny layout stores counts, and must score as the fast layout does."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from expected import FALLBACKS, warning
from oracle import KneserNey, arpa_text, count
from recipes import RECIPES, documents
from samples import (
    ROOT,
    arrays,
    damage,
    random_entries,
    random_text,
    spelling,
    states_along,
    total_probability,
)

import lmstore
from lmstore.compat import kenlm
from lmstore.counting import sorter
from lmstore.smoothing.estimators import ESTIMATORS
from lmstore.workspace.space import Workspace

pytestmark = FALLBACKS

TEXT, MORE = random_text(0, 400, words=150), random_text(2, 100, words=200)
QUERIES = [*TEXT[:4], *random_text(1, 6, words=170), ""]
LISTED = [*map(spelling, range(3, 90)), "absent"]
WITHOUT_COUNTS = ["aggregate", "mixed-order", "mixed-order-trigram", "partition-chain"]
INTERPOLATED = {"form": "interpolated"}


def assert_same(model, other, lines=QUERIES, error=1e-5):
    """Every word has the same score in both, after every history in the lines."""
    words = [word for word in model.vocab if word != "<s>"]
    assert len(model.vocab) == len(other.vocab)
    ids, other_ids = ([each.vocab.id(word) for word in words] for each in (model, other))
    states = zip(states_along(model, lines), states_along(other, lines), strict=True)
    for (history, state), (_, other_state) in states:
        gaps = model.logprobs(state)[ids] - other.logprobs(other_state)[other_ids]
        assert np.abs(gaps).max() <= error, history
    for line in lines:
        found, expected = ([s for _, s, _ in each.score_words(line)] for each in (model, other))
        assert found == pytest.approx(expected, abs=error)


@pytest.fixture
def converted(tmp_path):
    def convert(source, name, **options):
        lmstore.convert(source, tmp_path / name, **options)
        return tmp_path / name

    return convert


@pytest.mark.parametrize("smoothing", ESTIMATORS)
@pytest.mark.parametrize(
    ("order", "options"),
    [(1, {}), (2, {"vocab": LISTED}), (4, {"min_count": [2, 2, 2, 3]}), (8, {})],
)
def test_every_estimator(trained, smoothing, order, options):
    options = options | {"smoothing": smoothing, "settings": INTERPOLATED, "dev": MORE}
    assert_same(trained(TEXT, order, layout="tiny", **options), trained(TEXT, order, **options))


@pytest.mark.parametrize(
    ("text", "min_count"), [(["a"], 1), (["a b", "b"], 1), (TEXT, [1, 1, 999]), (TEXT, [1, 999])]
)
def test_empty_orders(trained, converted, text, min_count):
    tiny, fast = (trained(text, 6, min_count=min_count, layout=name) for name in ("tiny", "fast"))
    assert_same(tiny, fast, [*text[:3], "b a b a"])
    assert_same(lmstore.open(converted(tiny.path, "fast.lms")), fast, text[:3])
    assert lmstore.verify(tiny.path).unnormalized == 0


def test_long_lists_and_levels(real, trained):
    tiny, fast = (trained(real / "train.txt", 4, layout=name) for name in ("tiny", "fast"))
    assert lmstore.info(tiny.path)["ngrams"][-1] > 1 << 17
    assert_same(tiny, fast, ["of the united states", "and we will"])
    lines = (real / "train.txt").read_text("utf-8").splitlines()[::7]
    assert tiny.score_many(lines) == pytest.approx(fast.score_many(lines), rel=1e-6)


def test_memory_and_threads_change_no_byte(real, trained, monkeypatch):
    def written(**options):
        return Path(trained(real / "train.txt", 3, layout="tiny", **options).path).read_bytes()

    expected = written(threads=1)
    monkeypatch.setattr(Workspace, "spare", 3_000_000)
    monkeypatch.setattr(sorter, "_MOST_RUNS", 6)
    assert written(threads=3, memory="128M") == expected


def test_states_survive_saving(trained):
    model = trained(TEXT, 4, layout="tiny")
    for _, state in states_along(model, QUERIES):
        for copy in (pickle.loads(pickle.dumps(state)), model.restore(state.to_bytes())):
            assert (copy, hash(copy)) == (state, hash(state))
            assert model.advance(copy, "a") == model.advance(state, "a")


def test_the_kenlm_module(trained):
    model, oracle = kenlm.Model(str(trained(TEXT, 4, layout="tiny").path)), KneserNey(TEXT, 4)
    for line in QUERIES:
        expected = pytest.approx(oracle.scores(line), abs=1e-5)
        assert [score for score, _, _ in model.full_scores(line)] == expected
        state, scores = kenlm.State(), []
        model.BeginSentenceWrite(state)
        for word in [*line.split(), "</s>"]:
            before, state = state, kenlm.State()
            scores.append(model.BaseScore(before, word, state))
        assert scores == expected


@pytest.mark.parametrize("min_count", [1, [1, 2, 2]])
def test_conversion(trained, converted, min_count):
    tiny = trained(TEXT, layout="tiny", min_count=min_count)
    fast = trained(TEXT, min_count=min_count, keep_counts=True)
    for layout in ("fast", "compact", "tiny"):
        assert_same(lmstore.open(converted(tiny.path, f"{layout}.lms", layout=layout)), fast)
    assert_same(lmstore.open(converted(converted(tiny.path, "m.arpa"), "arpa.lms")), fast)
    assert_same(lmstore.open(converted(fast.path, "kept.lms", layout="tiny")), fast)


@pytest.mark.parametrize("smoothing", ["modified-kn", "witten-bell"])
def test_the_counts_of_the_text_come_back(trained, converted, smoothing):
    model = trained(TEXT, 4, layout="tiny", smoothing=smoothing)
    lines = converted(model.path, "counts", to="counts").read_text("utf-8").splitlines()
    found = {tuple(line.split()[:-1]): int(line.split()[-1]) for line in lines}
    found = {ngram: n for ngram, n in found.items() if n and ngram != ("<s>",)}
    assert found == count(TEXT, 4)


@pytest.mark.parametrize("order", [4, 2])
@pytest.mark.parametrize(
    "options", [{}, {"smoothing": "kn"}, {"smoothing": "witten-bell"}, {"vocab": LISTED}]
)
def test_an_update_equals_training_at_once(trained, order, options):
    first = trained(TEXT, 4, layout="tiny", **options)
    at_once = trained(TEXT + MORE, order, layout="tiny", **options)
    assert arrays(trained(MORE, order, update=first.path).path) == arrays(at_once.path)


@pytest.mark.parametrize("options", [{"min_count": [1, 1, 2]}, {"max_vocab": 30}])
def test_an_update_needs_all_the_counts(trained, options):
    with pytest.raises(lmstore.OptionError, match="only some of its counts"):
        trained(MORE, update=trained(TEXT, layout="tiny", **options).path)


def test_counts_with_cut_offs_cannot_be_updated(trained, tmp_path):
    rows = [f"{' '.join(k)}\t{n}\n" for k, n in count(TEXT, 3).items() if len(k) < 3 or n > 1]
    (tmp_path / "counts").write_text("".join(rows), "utf-8")
    model = trained(None, counts=tmp_path / "counts", layout="tiny")
    with pytest.raises(lmstore.OptionError, match="only some of its counts"):
        trained(MORE, update=model.path)


def test_refusals_name_a_layout_that_works(trained, imported, converted, tmp_path):
    paths = [trained(TEXT).path, trained(MORE).path]
    for attempt in (
        lambda: imported(arpa_text(random_entries(0)), layout="tiny"),
        lambda: converted(paths[0], "m.lms", layout="tiny"),
        lambda: lmstore.merge(paths, tmp_path / "m.lms", weights=[0.5, 0.5], layout="tiny"),
        lambda: trained(TEXT, smoothing="katz", layout="tiny"),
        lambda: trained(TEXT, layout="tiny", bits=8),
    ):
        with pytest.raises(lmstore.OptionError, match="compact"):
            attempt()


@pytest.mark.parametrize("smoothing", ["modified-kn", "witten-bell", "jelinek-mercer"])
@pytest.mark.parametrize(
    ("options", "layout"),
    [
        ({"threshold": 1e-4}, "tiny"),
        ({"threshold": 10}, "tiny"),
        ({"order": 2}, "tiny"),
        ({"order": 1}, "tiny"),
        ({"vocab": LISTED}, "compact"),
        ({"max_size": 14_000, "layout": "tiny"}, "tiny"),
    ],
    ids=str,
)
@warning("cannot drop words from the tiny layout")
def test_pruning(trained, tmp_path, smoothing, options, layout):
    whole, path = trained(TEXT, 5, layout="tiny", smoothing=smoothing), tmp_path / "pruned.lms"
    lmstore.prune(whole.path, path, **options)
    model, info = lmstore.open(path), lmstore.info(path)
    assert info["layout"] == layout
    assert sum(info["ngrams"]) < sum(lmstore.info(whole.path)["ngrams"])
    assert info["bytes"] <= options.get("max_size", np.inf)
    assert lmstore.verify(path).unnormalized == 0
    for _, state in states_along(model, QUERIES):
        assert total_probability(model, state) == pytest.approx(1, abs=1e-4)
    with pytest.raises(lmstore.OptionError, match="counts"):
        trained(MORE, update=path)


def test_compare(trained):
    results = lmstore.compare(TEXT, MORE, layout="tiny")
    fast = {each.smoothing: each.perplexity for each in lmstore.compare(TEXT, MORE)}
    assert len(results) > 3
    for each in results:
        assert each.perplexity == pytest.approx(fast[each.smoothing], rel=1e-5)
    model = trained(TEXT, layout="tiny", smoothing=results[0].smoothing)
    assert Path(model.path).stat().st_size <= results[0].bytes


@pytest.mark.parametrize("name", WITHOUT_COUNTS)
def test_a_recipe_with_no_counts_is_refused(trained, name):
    with pytest.raises(lmstore.OptionError, match="compact"):
        trained(TEXT, recipe=name, settings=RECIPES[name], dev=MORE, layout="tiny")


@pytest.mark.parametrize("smoothing", ["modified-kn", "singleton", "witten-bell"])
@pytest.mark.parametrize("min_count", [1, [1, 2, 2]])
@pytest.mark.parametrize("partitions", [["w1 w2", "w1"], ["w2 c1", "w2"], ["w1 w2 c3", "w1 w2"]])
def test_chains(trained, converted, partitions, min_count, smoothing):
    options = {"recipe": "partition-chain", "smoothing": smoothing, "min_count": min_count}
    options["settings"] = {"partitions": partitions, "classes": 5}
    tiny, fast = (trained(TEXT, layout=each, **options) for each in ("tiny", "fast"))
    assert_same(tiny, fast)
    assert_same(lmstore.open(converted(tiny.path, "fast.lms")), fast)


def test_a_damaged_recipe_never_crashes_or_hangs(trained):
    recipe = ROOT / "formats/golden/tiny-recipe.toml"
    opened, _ = damage(trained(TEXT, recipe=recipe, layout="tiny").path, 60)
    assert 0 < opened < 60


@pytest.mark.parametrize("name", [name for name in RECIPES if name not in WITHOUT_COUNTS])
def test_recipes(trained, converted, name):
    options = {"recipe": name, "settings": RECIPES[name], "dev": documents(1, 2)}
    tiny, fast = (trained(documents(0), layout=each, **options) for each in ("tiny", "fast"))
    lines = documents(2, 1)[:4]
    # The weights are fitted on scores that differ in their last bits.
    assert_same(tiny, fast, lines, error=1e-4)
    for layout in ("fast", "compact", "tiny"):
        path = converted(tiny.path, f"{layout}.lms", layout=layout)
        assert_same(lmstore.open(path), tiny, lines)
