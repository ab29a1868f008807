import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from expected import FALLBACKS, UNK_FLATTERS
from recipes import documents, walk, write_recipe
from samples import random_text, run, write_lines

import lmstore
from lmstore.recipes.aggregate.training import Spec as Aggregate
from lmstore.recipes.clustering.exchange import exchange
from lmstore.recipes.mixed_order.em import Skip, first_guess
from lmstore.recipes.sample import Sample

TEXT, TEST = random_text(0, 300), random_text(1, 25, words=44)


def sample(model, lines):
    ids = [model.vocab.id(w) for line in lines for w in ["<s>", *line.split(), "</s>"]]
    return Sample(np.array(ids, np.uint32), len(model.vocab))


def xlogx(counter):
    return sum(n * math.log(n) for n in counter.values())


@pytest.mark.parametrize("sides", ["both", "history", "word"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_exchanges_gains_equal_a_full_recomputation(trained, sides, seed):
    # The run of one word is there for counts past the table of logarithms.
    text = sample(trained(TEXT), [*TEXT, "a " * 70_000])
    bigrams = Counter(pair for pair in pairwise(text.ids.tolist()) if pair[1] != 1)

    def objective(classes):
        pairs, before, after = Counter(), Counter(), Counter()
        for (v, w), n in bigrams.items():
            v, w = (v if sides == "word" else classes[v]), (w if sides == "history" else classes[w])
            pairs[v, w] += n
            before[v] += n
            after[w] += n
        return xlogx(pairs) - xlogx(before) - xlogx(after)

    steps = [
        (objective(classes.tolist()), gain, classes)
        for classes, gain in exchange(text, 6, sides, 9, seed)
    ]
    for (before, _, _), (after, gain, _) in pairwise(steps):
        assert after - before == pytest.approx(gain, abs=1e-5)
        assert gain >= 0
    assert steps[-1][0] > steps[0][0]
    assert len(set(steps[-1][2][3:][text.counts[3:] <= 9])) == 1


def test_em_never_lowers_its_objective(trained):
    text = sample(trained(TEXT), TEXT)
    soft = [objective for *_, objective in Aggregate(name="a", classes=4).steps(text)]
    model, mixed = first_guess([Skip(text, distance) for distance in (1, 2, 3)]), []
    for _ in range(8):
        mixed.append(np.log(sum(model.terms())).sum())
        model = model.improved()
    for objectives in (soft, mixed):
        assert min(np.diff(objectives)) > -1e-3
        assert objectives[-1] > objectives[0] + 10


def test_one_soft_class_is_the_unigram_with_its_prior(trained):
    model = trained(["a b a", "a"], recipe="aggregate", settings={"classes": 1, "prior": 0.5})
    assert 10 ** model.predictor().feed("a") == pytest.approx((3 + 0.5) / (6 + 4 * 0.5))


def test_a_mixed_order_model_finds_a_skip_dependence(trained):
    lines = [f"x{i % 5} f{i % 7} y{i % 5}" for i in range(700)]
    scores = [
        trained(lines, recipe="mixed-order", settings={"distance": m, "classes": 2}).score_words(
            "x1 f2 y1"
        )[2][1]
        for m in (1, 2)
    ]
    assert scores[0] == pytest.approx(math.log10(1 / 5), abs=0.02)
    assert scores[1] == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("smoothing", ["first-time", "turing", "modified-kn", "singleton"])
@pytest.mark.parametrize("min_count", [1, [1, 1, 2]])
@FALLBACKS
def test_an_ngram_model_is_the_simplest_chain(trained, smoothing, min_count):
    options = {"smoothing": smoothing, "min_count": min_count}
    chain = trained(
        TEXT, recipe="partition-chain", settings={"partitions": ["w1 w2", "w1"]}, **options
    )
    assert chain.score_many(TEST) == pytest.approx(
        trained(TEXT, **options).score_many(TEST), abs=1e-4
    )


def test_supplied_classes_give_the_class_model(trained, tmp_path):
    """p(w | G) p(G | the classes before), where the second is an n-gram model of the classes."""
    counts = Counter(" ".join(TEXT).split())
    tags = {word: f"T{len(word) % 3}{word[0]}" for word in counts}
    listing = write_lines(
        tmp_path / "tags.tsv", [f"{word}\t{tag}" for word, tag in tags.items() if tag != "T1a"]
    )
    model = trained(
        TEXT, 3, recipe="class", smoothing="witten-bell", settings={"classes": str(listing)}
    )
    tags = {word: "<unk>" if tag == "T1a" else tag for word, tag in tags.items()} | {"</s>": "</s>"}
    of_classes = trained(
        [" ".join(map(tags.get, line.split())) for line in TEXT], smoothing="witten-bell"
    )
    once, twice = (max(list(counts.values()).count(n), 1) for n in (1, 2))
    kept = {word: n - once / (once + 2 * twice) for word, n in counts.items()} | {"</s>": 1}
    for _, sentence, word, state in walk(model, TEXT[:20]):
        if tags[word] != "<unk>":
            share = kept[word] / sum(n for other, n in kept.items() if tags[other] == tags[word])
            text = " ".join(map(tags.get, [*sentence[1:], word]))
            expected = of_classes.score_words(text, eos=False)[-1][1] + math.log10(share)
            assert model.advance(state, word)[0] == pytest.approx(expected, abs=1e-5)
    assert lmstore.classes(model.path)["b"] == {tags["b"]: 1}


@FALLBACKS
def test_backing_off_to_a_bigram_is_katz(trained, tmp_path):
    orders = {
        f"n{order}": {"kind": "ngram", "order": order, "smoothing": "katz"} for order in (2, 3, 4)
    }
    recipe = write_recipe(
        tmp_path, model={"kind": "backoff", "components": ["n4", "n3", "n2"]}, **orders
    )
    expected = trained(TEXT, 4, smoothing="katz").score_many(TEST)
    assert trained(TEXT, recipe=recipe).score_many(TEST) == pytest.approx(expected, abs=2e-3)


def test_a_mixture_and_its_fitted_weights(trained, tmp_path):
    parts = {"one": {"kind": "ngram", "order": 1}, "three": {"kind": "ngram"}}
    recipe, dev = (
        write_recipe(tmp_path, model={"kind": "mixture", "components": list(parts)}, **parts),
        random_text(2, 900),
    )
    one, three = (
        np.array([10**s for line in dev for _, s, _ in m.score_words(line)])
        for m in (trained(TEXT, 1), trained(TEXT, 3))
    )
    given = trained(TEXT, recipe=recipe, settings={"weights": [1, 3]})
    assert sum(given.score_many(dev)) == pytest.approx(np.log10(0.25 * one + 0.75 * three).sum())
    best = max(np.log10(w * one + (1 - w) * three).sum() for w in np.arange(0, 1, 0.01))
    assert sum(trained(TEXT, recipe=recipe, dev=dev).score_many(dev)) == pytest.approx(
        best, abs=0.5
    )
    assert sum(trained(TEXT, recipe=recipe).score_many(dev)) == pytest.approx(best, rel=0.005)


@UNK_FLATTERS
def test_the_number_of_classes_chosen_on_dev_text(trained, real):
    def train(classes):
        return trained(
            real / "dev.txt", recipe="class", settings={"classes": classes}, dev=real / "test.txt"
        )

    chosen = train("auto")
    count = lmstore.info(chosen.path)["training"]["components"]["model"]["classes"]
    perplexities = [
        lmstore.evaluate(m, real / "test.txt").perplexity for m in (chosen, train(15), train(600))
    ]
    assert count > 15
    assert perplexities[0] == min(perplexities)


def test_the_classes_command(tmp_path):
    lines = [
        f"the {animal} {verb} here" for animal in ("cat", "dog") for verb in ("ran", "sat")
    ] * 9
    lmstore.train(lines, tmp_path / "m.lms", recipe="class", settings={"classes": 4})
    run("classes", tmp_path / "m.lms", "-o", tmp_path / "classes.tsv")
    found = dict(map(str.split, (tmp_path / "classes.tsv").read_text().splitlines()))
    assert found["cat"] == found["dog"] != found["ran"] == found["sat"]
    assert "\t2\tcat dog\n" in run("classes", tmp_path / "m.lms", "--show").stdout
    assert (
        run("classes", tmp_path / "m.lms", "--similar", "cat", "-k", 1).stdout.split()[0] == "dog"
    )
    lmstore.train(lines, tmp_path / "soft.lms", recipe="aggregate", settings={"classes": 3})
    rows = [
        line.split("\t")
        for line in run("classes", tmp_path / "soft.lms", "--soft").stdout.splitlines()
    ]
    assert sum(float(share) for word, _, share in rows if word == "cat") == pytest.approx(
        1, abs=0.02
    )
    lmstore.train(lines, tmp_path / "plain.lms")
    assert "no classes" in run("classes", tmp_path / "plain.lms").stderr


NGRAM = {"kind": "ngram"}
MIXTURE = {"kind": "mixture", "components": ["a", "b"]}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"model": {"kind": "neural"}}, "model.kind must be one of"),
        ({"model": NGRAM | {"ordre": 2}}, "model.ordre is no key .* did you mean order"),
        ({"model": NGRAM | {"order": "two"}}, "model.order must be a whole number"),
        ({"model": NGRAM | {"min_count": [3, 1]}}, "model.min_count"),
        ({"model": NGRAM | {"smoothing": ["kn"]}}, "model.smoothing"),
        ({"model": {"kind": "word-class", "classes": "absent.tsv"}}, "model.classes must be"),
        (
            {"model": {"kind": "chain", "partitions": ["w1", "w1 w2"]}},
            "model.partitions: each must",
        ),
        ({"model": {"kind": "mixed-order"}}, "model.base is missing"),
        ({"model": {"kind": "cache"}}, "mix it with an ngram"),
        ({"words": NGRAM}, r"no \[model\]"),
        ({"model": NGRAM, "spare": NGRAM}, "spare is no part"),
        ({"model": MIXTURE, "a": NGRAM}, "model.components: b is no component"),
        ({"model": MIXTURE, "a": NGRAM, "b": MIXTURE}, "b would contain itself"),
        ({"model": MIXTURE | {"weights": [1]}, "a": NGRAM, "b": NGRAM}, "model.weights must be 2"),
        (
            {"model": MIXTURE | {"kind": "backoff"}, "a": NGRAM, "b": NGRAM | {"order": 4}},
            "b looks further",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_reported_before_any_text_is_read(trained, tmp_path, tables, message):
    with pytest.raises(lmstore.OptionError, match=message):
        trained("absent.txt", recipe=write_recipe(tmp_path, **tables))


def test_recipes_from_the_command_line(tmp_path):
    assert "mixed-order-trigram" in run("recipes").stdout
    (tmp_path / "mine.toml").write_text(run("recipes", "class-ngram").stdout, "utf-16")
    text, path = write_lines(tmp_path / "text", documents(0)), tmp_path / "m.lms"
    train = "train", text, "-o", path, "--recipe", tmp_path / "mine.toml"
    assert (
        run(
            *train, "--set", "classes=4", "--set", "words.order=2", "--set", "class.form=backoff"
        ).returncode
        == 0
    )
    parts = lmstore.info(path)["training"]["components"]
    assert (parts["words"]["order"], parts["class"]["order"], parts["class"]["classes"]) == (
        2,
        3,
        4,
    )
    assert "weights words" in run("info", path).stdout
    assert "did you mean class.classes" in run(*train, "--set", "class.clases=4").stderr


def test_a_recipe_too_large_for_the_budget_says_so(trained, real):
    with pytest.raises(lmstore.OptionError, match=r'needs about memory="\d+M"'):
        trained(real / "train.txt", recipe="aggregate", settings={"classes": 1000}, memory="128M")
