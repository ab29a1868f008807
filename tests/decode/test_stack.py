import gc
import pickle
import random
import tracemalloc

import pytest
from oracle import KneserNey
from samples import random_text, spelling

import lmstore
from lmstore.decode import Candidate, Decoder, Lattice, Segmenter, word_errors

ORACLE = KneserNey(random_text(0), 3)
WORDS = [*map(spelling, range(5)), "zebra", None, "a b"]


@pytest.fixture
def model(small_path):
    return lmstore.open(small_path)


def random_lattice(rng, length):
    return [
        [
            Candidate(
                rng.choice(WORDS), rng.uniform(-2, 1), rng.randint(at + 1, min(at + 3, length))
            )
            for _ in range(rng.randint(1, 4))
        ]
        for at in range(length)
    ]


def exhaustive(leaving, logprob, weight, penalty):
    """The best score of each word sequence, best first."""
    best, paths = {}, [(0, (), 0)]
    while paths:
        at, words, score = paths.pop()
        if at < len(leaving):
            paths += [
                (end, words + tuple((w or "").split()), score + s) for w, s, end in leaving[at]
            ]
        else:
            score += weight * logprob(" ".join(words)) - penalty * len(words)
            best[words] = max(score, best.get(words, score))
    return sorted(best.items(), key=lambda item: -item[1])


@pytest.mark.parametrize("seed", range(60))
def test_unbounded_stacks_equal_exhaustive_search(model, trained, seed):
    rng = random.Random(seed)
    if seed % 4 == 3:
        model = trained(random_text(0), layout="tiny")
    leaving, weight, penalty = (
        random_lattice(rng, rng.randint(0, 7)),
        rng.random() * 3,
        rng.uniform(-2, 2),
    )
    expected = exhaustive(leaving, lambda text: sum(ORACLE.scores(text)), weight, penalty)
    for nbest in (1, 5, 40):
        found = Decoder(model, weight, penalty, stack_size=None).decode(Lattice(leaving), nbest)
        assert [h.words for h in found] == [words for words, _ in expected[:nbest]]
        assert [h.score for h in found] == pytest.approx([s for _, s in expected[:nbest]], abs=1e-4)
        assert found[0].logprob == pytest.approx(
            sum(ORACLE.scores(" ".join(found[0].words))), abs=1e-4
        )


def test_a_character_model_scores_whole_words(trained, layout):
    model = trained(random_text(0), 5, tokens="char", layout=layout)
    for seed in range(10):
        leaving = random_lattice(random.Random(seed), 5)
        (best,) = Decoder(model, stack_size=None).decode(Lattice(leaving))
        assert (best.words, pytest.approx(best.score)) == exhaustive(leaving, model.score, 1, 0)[0]


def test_a_stack_of_one_is_greedy(model):
    slots = [dict.fromkeys(map(spelling, range(8)), 1)] * 5
    history = ["<s>"]
    for slot in slots:
        history.append(max(slot, key=lambda word: ORACLE.logprob(history, word)))
    for bound in ({"stack_size": 1}, {"beam": 0}):
        assert (
            list(Decoder(model, **bound).decode(Lattice.from_slots(slots))[0].words) == history[1:]
        )


@pytest.mark.parametrize("seed", range(20))
def test_pieces_equal_the_whole(model, seed):
    rng = random.Random(seed)
    leaving, decoder = random_lattice(rng, 60), Decoder(model, stack_size=None)
    stream, words, done = decoder.stream(), [], 0
    while done < 50:
        part = leaving[done : done + rng.randint(0, 4)]
        words += stream.push(Lattice([[c._replace(end=c.end - done) for c in cs] for cs in part]))
        done += len(part)
    rest = stream.finish(
        Lattice([[c._replace(end=c.end - done) for c in cs] for cs in leaving[done:]])
    )
    (whole,) = decoder.decode(Lattice(leaving))
    assert words
    assert ((*words, *rest.words), rest.score) == (whole.words, pytest.approx(whole.score))


def test_shared_words_come_at_once(model):
    stream = Decoder(model).stream()
    assert stream.push(Lattice.from_slots([{"a": 1}, {"b": 1}, {"a": 0.5, "b": 0.5}])) == ["a", "b"]


def test_an_endless_stream_holds_nothing_back(trained):
    """Two readings that never meet: only max_delay settles them."""
    stream = Decoder(trained(["a " * 50, "b " * 50], 2), stack_size=2).stream(max_delay=10)
    piece, held, settled = Lattice.from_slots([{"a": 0.5, "b": 0.5}]), [], 0
    tracemalloc.start()
    for _ in range(2):
        settled += sum(len(stream.push(piece)) for _ in range(1000))
        # This empties Python's free lists, which take thousands of steps to fill.
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert settled >= 1990
    assert held[1] < held[0] + 20_000


def test_segmentation(real):
    model = lmstore.open(real / "model.lms")
    decoder, segmenter = Decoder(model, stack_size=8, beam=5), Segmenter(model)
    words = [
        "the",
        "state",
        "of",
        "our",
        "union",
        "is",
        "strong",
        "and",
        "the",
        "people",
        "of",
        "zanzibar",
        "know",
        "it",
    ] * 3
    assert list(decoder.decode(segmenter.lattice("".join(words)))[0].words) == words
    stream = decoder.stream()
    settled = [word for letter in "".join(words) for word in stream.push(segmenter.piece(letter))]
    assert len(settled) > 10
    assert [*settled, *stream.finish(segmenter.lattice("")).words] == words
    assert decoder.decode(segmenter.lattice("u nion"))[0].words[0] == "u"


def test_a_segmenters_lattice_is_an_ordinary_source(real, small_path):
    model, other = lmstore.open(real / "model.lms"), lmstore.open(small_path)
    lattice = pickle.loads(pickle.dumps(Segmenter(model))).lattice("ofthe ab")
    leaving = [lattice.candidates(position) for position in range(lattice.length)]
    assert [word for word, _, _ in leaving[2] + leaving[5]] == ["t", "th", "the", None]
    for each in model, other:
        expected = exhaustive(leaving, each.score, 1, 0)[:3]
        for source in lattice, pickle.loads(pickle.dumps(lattice)):
            found = Decoder(each, stack_size=None).decode(source, 3)
            assert [(h.words, pytest.approx(h.score)) for h in found] == expected


def test_segmenting_text_whose_length_the_rules_change(trained):
    model = trained(["café ﬁn été"] * 30 + random_text(0), lowercase=True, normalize="NFKC")
    words = ("CAFE\u0301", "ﬁn", "e\u0301te\u0301", "xe\u0301", "café")
    assert Decoder(model).decode(Segmenter(model).lattice("".join(words[:3])))[0].words == words[:3]
    found = Decoder(model).decode(Segmenter(model).lattice("".join(words[3:])), 99)
    assert not any(word.startswith("\u0301") for h in found for word in h.words)


def test_word_errors():
    pairs = {
        ("kitten", "sitting"): 3,
        ("", "ab"): 2,
        ("ab", ""): 2,
        ("abc", "abc"): 0,
        ("ab", "ba"): 2,
    }
    assert {pair: word_errors(*pair) for pair in pairs} == pairs
