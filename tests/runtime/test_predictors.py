"""Recipes and predictors from C, on every target, against the oracle of the recipes' format."""

import kenlm
import numpy as np
import pytest
from c_programs import build, targets
from kenlm_binaries import build_binary, write_arpas
from recipe_oracle import RecipeOracle
from recipes import RECIPES, documents, write_recipe
from samples import ROOT, random_text

import lmstore

GOLDEN = ROOT / "formats/golden"
EOS = 2

pytestmark = pytest.mark.filterwarnings("ignore::lmstore.ModelWarning")


@pytest.fixture(scope="module", params=targets())
def target(request):
    return request.param


@pytest.fixture(scope="module")
def predict(target, runtime, tmp_path_factory):
    return build(ROOT / "tests/runtime/predict.c", runtime, tmp_path_factory.mktemp("c"), target)


@pytest.fixture(scope="module")
def recipes(tmp_path_factory):
    """Each file, with a document that is longer than twice its window."""
    folder, lines = tmp_path_factory.mktemp("recipes"), documents(1, 1, 40)[:-1]
    for name, settings in RECIPES.items():
        lmstore.train(documents(0), folder / f"{name}.lms", recipe=name, settings=settings)
    # More views by stems than a history has room to note.
    caches = {f"stems{n}": {"kind": "cache", "window": 40 + n, "stem": 1 + n % 2} for n in range(6)}
    mixture = {"kind": "mixture", "components": ["words", *caches]}
    many = write_recipe(folder, model=mixture, words={"kind": "ngram"}, **caches)
    lmstore.train(documents(0), folder / "many.lms", recipe=many)
    # A state that is too large for an lms_state, though it does not remember.
    ngrams = {f"words{n}": {"kind": "ngram", "order": 5} for n in range(7)}
    wide = write_recipe(folder, model={"kind": "mixture", "components": list(ngrams)}, **ngrams)
    lmstore.train(documents(0), folder / "wide.lms", recipe=wide)
    golden = [line for line in (GOLDEN / "corpus.txt").read_text("utf-8").splitlines() if line]
    found = dict.fromkeys(sorted(folder.glob("*.lms")), lines)
    return found | {GOLDEN / f"{name}.lms": golden[:25] for name in ("v1-recipe", "v1-recipe-4bit")}


@pytest.fixture(scope="module")
def expected(recipes):
    return {
        path: RecipeOracle(path).document_scores(sentences_of(path, lines))
        for path, lines in recipes.items()
    }


def sentences_of(path, lines):
    vocab = lmstore.open(path).vocab
    return [list(map(vocab.id, line.split())) for line in lines]


def streamed(predict, path, sentences, *state):
    """Each sentence's score, the best words after them all, and the saved position."""
    ids = predict.folder / "ids"
    ids.write_text(" ".join(str(word) for sentence in sentences for word in [*sentence, EOS]))
    scores, best, saved = predict.run(path, ids, *state).splitlines()
    starts = np.cumsum([0, *(len(sentence) + 1 for sentence in sentences[:-1])])
    totals = np.add.reduceat(np.array(scores.split(), float), starts)
    return totals, list(map(int, best.split())), bytes.fromhex(saved)


def test_every_recipe_scores_as_its_format_says(predict, target, recipes, expected):
    for path, lines in recipes.items():
        if "no files" in target and lmstore.open(path).order > 5:
            continue
        totals, _, _ = streamed(predict, path, sentences_of(path, lines))
        assert totals == pytest.approx(expected[path], abs=5e-5), path


@pytest.mark.parametrize("name", ["v1-recipe", "v2-tiny-recipe", "v1-fast", "v2-tiny"])
def test_a_position_passes_between_c_and_python(predict, name, tmp_path):
    path, lines = GOLDEN / f"{name}.lms", (GOLDEN / "corpus.txt").read_text("utf-8").split("\n")
    model, lines = lmstore.open(path), [line for line in lines if line][:30]
    predictor = model.predictor()
    predictor.prime("\n".join(lines[:20]) + "\n")
    (tmp_path / "state").write_bytes(predictor.state.to_bytes())
    totals, best, saved = streamed(
        predict, path, sentences_of(path, lines[20:]), tmp_path / "state"
    )
    own = [sum(map(predictor.feed, line.split())) + predictor.end() for line in lines[20:]]
    assert totals == pytest.approx(own, abs=1e-5)
    assert best == [model.vocab.id(word) for word, _ in predictor.top(5)]
    assert model.restore(saved) == predictor.state
    refusal = predict.run(GOLDEN / "v1-compact.lms", predict.folder / "ids", tmp_path / "state")
    assert "another model's" in refusal


@pytest.mark.parametrize("form", ["probing", "trie"])
def test_a_predictor_serves_kenlms_files(predict, target, form, tmp_path):
    if "no files" in target:
        pytest.skip("built without KenLM's formats")
    path = build_binary(write_arpas(random_text(0, 300, words=200), tmp_path, 4), form)
    lines, model = random_text(1, 6, words=200), lmstore.open(path)
    totals, _, saved = streamed(predict, path, sentences_of(path, lines))
    assert totals == pytest.approx(list(map(kenlm.Model(str(path)).score, lines)), abs=1e-4)
    assert model.restore(saved) == model.start()


def test_a_build_without_recipes_refuses_them(runtime, tmp_path):
    program = build(ROOT / "tests/runtime/predict.c", runtime, tmp_path, "gcc", "-DLMS_NO_RECIPES")
    [total], _, _ = streamed(program, GOLDEN / "v1-fast.lms", [[3, 4]])
    model = lmstore.open(GOLDEN / "v1-fast.lms")
    assert total == pytest.approx(model.score([3, 4]))
    assert "made from a recipe" in program.run(GOLDEN / "v1-recipe.lms", tmp_path / "ids")
