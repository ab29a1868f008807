"""Each adaptive component against a slow oracle."""

import math
import subprocess
import sys
from collections import Counter
from functools import reduce
from itertools import combinations

import pytest
from expected import FALLBACKS, UNK_FLATTERS
from oracle import KneserNey
from recipes import documents, walk, write_recipe

import lmstore

TRAIN, TEST = documents(0), documents(2, 2, 18)
BASE = KneserNey(list(filter(None, TRAIN)), 2)
WORDS = {"kind": "ngram", "order": 2}
DOCUMENTS = [
    [["<s>", *line.split(), "</s>"] for line in text.split("\n") if line]
    for text in "\n".join(TRAIN).split("\n\n")
]
COUNTS = Counter(word for document in DOCUMENTS for line in document for word in line[1:])


def unigram(word):
    once, twice = (max(list(COUNTS.values()).count(n), 1) for n in (1, 2))
    discount = once / (once + 2 * twice)
    return (COUNTS[word] - discount if word in COUNTS else discount * len(COUNTS)) / COUNTS.total()


def assert_mixed_with_base(model, other):
    """`other` gives its probability and its weight, or None where it is silent."""
    heard = 0
    for document, sentence, word, state in walk(model, TEST):
        own, weight = other(document, sentence, word) or (0, 0)
        expected = (1 - weight) * 10 ** BASE.logprob(sentence, word) + weight * own
        assert model.advance(state, word)[0] == pytest.approx(math.log10(expected), abs=1e-4)
        heard += own > 0
    assert heard > 5


def mixed(trained, tmp_path, **part):
    mixture = {"kind": "mixture", "components": ["words", "part"], "weights": [0.7, 0.3]}
    return trained(TRAIN, recipe=write_recipe(tmp_path, model=mixture, words=WORDS, part=part))


@pytest.mark.parametrize(
    ("window", "context", "distances", "stem"),
    [
        (5, 0, "flat", 0),
        (33, 0, "linear", 0),
        (70, 1, "flat", 0),
        (64, 2, "linear", 0),
        (40, 0, "flat", 2),
    ],
)
def test_cache(trained, tmp_path, window, context, distances, stem):
    def key(word):
        return word[:stem] if stem and word[0] != "<" else word

    def cache(document, sentence, word):
        past = [key(w) for w in document[::-1][:window]]
        weights = {
            m: 1 if distances == "flat" else window - m
            for m in range(len(past) - context)
            if past[m + 1 : m + 1 + context] == past[:context]
        }
        share = unigram(word) / sum(unigram(w) for w in BASE.words if key(w) == key(word))
        hits = sum(weight for m, weight in weights.items() if past[m] == key(word))
        return (share * hits / sum(weights.values()), 0.3) if weights else None

    options = {"window": window, "context": context, "distances": distances, "stem": stem}
    assert_mixed_with_base(mixed(trained, tmp_path, kind="cache", **options), cache)


def test_fitted_distances_find_where_words_repeat(trained):
    lines = [f"w{i % 97} w{i % 97}" for i in range(0, 3000, 7)]
    flat, fitted = (
        trained(lines, 1, recipe="cache", settings={"distances": shape, "window": 30}).score(
            "w1 w2 w3 w3"
        )
        for shape in ("flat", "fitted")
    )
    assert fitted > flat + 0.3


def test_class_cache(trained):
    plain = trained(TRAIN, recipe="class", settings={"classes": 4})
    model = trained(
        TRAIN, recipe="class-cache", settings={"classes": 4, "size": 3, "window": 20, "weight": 0.4}
    )
    classes = {word: next(iter(found)) for word, found in lmstore.classes(model.path).items()} | {
        "</s>": "end"
    }
    for (document, _, word, state), (*_, plain_state) in zip(
        walk(model, TEST), walk(plain, TEST), strict=True
    ):
        held = [w for w in document[::-1][:20] if classes[w] == classes[word]][:3]
        members = [w for w in classes if classes[w] == classes[word]]
        expected = 10 ** plain.advance(plain_state, word)[0]
        if held:
            of_class = (10 ** plain.logprobs(plain_state, ids=members)).sum()
            expected = 0.6 * expected + 0.4 * of_class * held.count(word) / len(held)
        assert model.advance(state, word)[0] == pytest.approx(math.log10(expected), abs=1e-4)


def test_associations(trained, tmp_path):
    pairs, totals = Counter(), Counter()
    for document in DOCUMENTS:
        words = [word for line in document for word in line[1:]]
        for i, word in enumerate(words):
            pairs.update((word, later) for later in words[i + 1 : i + 13])
            totals[word] += len(words[i + 1 : i + 13])
    excess = {
        (v, w): n / totals[v] - unigram(w)
        for (v, w), n in pairs.items()
        if n / pairs.total() * math.log(n / totals[v] / unigram(w)) > 2e-4
    }
    assert 0 < len(excess) < len(pairs) / 2
    left = {v: 1 - sum(x for (first, _), x in excess.items() if first == v) for v in BASE.words}

    def associations(document, sentence, word):
        terms = [excess.get((v, word), 0) + left[v] * unigram(word) for v in document[-12:]]
        return (sum(terms) / len(terms), 0.3) if terms else None

    assert_mixed_with_base(
        mixed(trained, tmp_path, kind="associations", window=12, threshold=2e-4), associations
    )


def domain_counts(domain, fragment):
    """The n-grams that end in the fragments which hold a word."""
    counts = Counter()
    for document in DOCUMENTS:
        text = [(number, word) for number, line in enumerate(document) for word in line]
        places = [i for i, (_, word) in enumerate(text) if word == domain]
        for i, (number, word) in enumerate(text):
            inside = {
                "line": any(text[place][0] == number for place in places),
                "window": any(abs(place - i) <= 6 for place in places),
                "document": bool(places),
            }
            if inside[fragment] and word != "<s>":
                ngram = tuple(w for n, w in text[max(i - 2, 0) : i + 1] if n == number)
                counts.update(ngram[start:] for start in range(len(ngram)))
    return counts


def weighted_average(counts, sentence, word):
    terms, contexts = [], Counter()
    for ngram, n in counts.items():
        contexts[ngram[:-1]] += n
    for length in range(min(3, len(sentence) + 1)):
        context = tuple(sentence[len(sentence) - length :])
        if total := contexts[context]:
            terms.append((2**length * math.log(total), counts[(*context, word)] / total))
    return sum(weight * p for weight, p in terms) / sum(weight for weight, _ in terms)


@pytest.mark.parametrize(
    ("combine", "fragment"),
    [("equal", "line"), ("decay", "window"), ("decay", "document"), ("union", "line")],
)
def test_word_domains(trained, tmp_path, combine, fragment):
    part = {
        "kind": "domains",
        "base": "words",
        "combine": combine,
        "fragment": fragment,
        "radius": 6,
    }
    part |= {"weight": 0.4, "domains": 3, "window": 15, "too_frequent": 12, "stop_words": ["t1x"]}
    model = trained(TRAIN, recipe=write_recipe(tmp_path, model=part, words=WORDS))
    counts = {
        word: domain_counts(word, fragment) for word in list(model.vocab)[3 + 12 :] if word != "t1x"
    }

    def domains(document, sentence, word):
        weights = Counter()
        for distance, earlier in enumerate(document[::-1][:15], 1):
            if earlier in counts and len(weights) < 3:
                decayed = weights[earlier] + 0.4 * math.exp(-distance / 7)
                weights[earlier] = decayed if combine == "decay" else 1
        if not weights:
            return None
        if combine != "union":
            mean = (
                sum(x * weighted_average(counts[v], sentence, word) for v, x in weights.items())
                / weights.total()
            )
            return mean, 0.4 if combine == "equal" else weights.total() / (1 + weights.total())
        unions = {}
        for w in BASE.words:
            each = [weighted_average(counts[v], sentence, w) for v in weights]
            products = map(math.prod, combinations(each, min(2, len(each))))
            unions[w] = reduce(lambda a, b: a + b - a * b, products)
        return unions[word] / sum(unions.values()), 0.4

    assert_mixed_with_base(model, domains)


@FALLBACKS
def test_the_fitted_decay_weight_is_the_best(trained):
    def train(**weight):
        return trained(
            TRAIN, recipe="word-domains", settings={"too_frequent": 5, **weight}, dev=TEST
        )

    results = [
        lmstore.evaluate(m, TEST).logprob
        for m in (train(), *(train(weight=w) for w in (0.01, 0.1, 0.4, 1)))
    ]
    assert results[0] >= max(results) - 0.02


@FALLBACKS
def test_the_domains_file_grows_with_the_corpus_alone(trained):
    def size(tokens):
        lines = [" ".join(f"w{i + j}" for j in range(10)) for i in range(0, tokens, 10)]
        return lmstore.info(trained(lines, recipe="word-domains", settings={"weight": 1}).path)[
            "parts"
        ]["model/model"]

    assert size(40_000) < 5 * size(10_000)


def test_an_empty_line_and_reset_start_a_document(trained):
    model = trained(TRAIN, recipe="cache")
    alone = model.score("t1x t1y")
    assert lmstore.evaluate(model, ["t1x t1y", "", "t1x t1y"]).logprob == pytest.approx(2 * alone)
    assert lmstore.evaluate(model, ["t1x t1y", "t1x t1y"]).logprob > 2 * alone
    predictor = model.predictor()
    predictor.prime("t1x t1y\n")
    assert predictor.state != model.start()
    predictor.reset()
    assert predictor.state == model.start()


def test_history_is_shared_and_let_go(trained):
    """Counted by the allocator: a copied window would be 32 kB a fork, and a kept one 450 kB."""
    code = """import ctypes, sys, lmstore
class Counts(ctypes.Structure):
    _fields_ = [("fields", ctypes.c_size_t * 10)]
counts = ctypes.CDLL(None).mallinfo2
counts.restype = Counts
def grown(work):
    before = counts().fields[7]
    kept = work()
    return counts().fields[7] - before
p = lmstore.open(sys.argv[1]).predictor()
p.prime("a b " * 9000)
print(grown(lambda: [p.fork() for _ in range(300)]))
print(grown(lambda: [p.prime("a b " * 500) for _ in range(100)]))
"""
    path = trained(TRAIN, recipe="cache", settings={"window": 8000}).path
    forks, stream = map(
        int, subprocess.check_output([sys.executable, "-P", "-c", code, path]).split()
    )
    assert forks < 300 * 1000
    assert stream < 100_000


@UNK_FLATTERS
def test_the_best_recipe_on_real_text(trained, real):
    """With enough text for the gate to learn, which would reward any glimpse of the next word."""
    model = trained(
        real / "dev.txt", recipe="best", settings={"classes": 30}, dev=real / "test.txt"
    )
    lines = (real / "train.txt").read_text("utf-8").splitlines()[:400]
    for *_, state in list(walk(model, lines[:30]))[::60]:
        total = sum(10 ** model.advance(state, word)[0] for word in range(len(model.vocab)))
        assert total == pytest.approx(1, abs=1e-4)
    plain = trained(real / "dev.txt", 5)
    ours, theirs = (lmstore.evaluate(m, lines).perplexity_known for m in (model, plain))
    assert ours < 0.9 * theirs
