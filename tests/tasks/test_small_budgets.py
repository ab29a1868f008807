"""--max-size where every kilobyte counts."""

import random
import re

import marisa_trie
import pytest
from expected import CUT_VOCABULARY, UNK_FLATTERS
from oracle import KneserNey
from read_store import Reader
from samples import spelling

import lmstore
from lmstore.layouts.word_trie import smallest_trie
from lmstore.text._words import Words

pytestmark = CUT_VOCABULARY


@pytest.fixture(scope="module")
def bigram_texts():
    """Training and dev text in which only the last word tells anything of the next."""
    rng = random.Random(0)
    words = ["".join(rng.choices("abcdefghijklmnop", k=rng.randint(3, 9))) for _ in range(2500)]
    weights = [1 / rank for rank in range(1, len(words) + 1)]
    followers = {word: rng.choices(words, weights, k=4) for word in words}

    def sentence():
        line = rng.choices(words, weights)
        for _ in range(rng.randint(6, 12)):
            follows = rng.random() < 0.7
            line += [rng.choice(followers[line[-1]])] if follows else rng.choices(words, weights)
        return " ".join(line)

    return [sentence() for _ in range(2500)], [sentence() for _ in range(250)]


def commands():
    rng = random.Random(0)
    slots = [
        ["", "please"],
        "turn switch dim open close set lock unlock start stop".split(),
        ["the"],
        "kitchen bedroom hall garage office garden attic".split(),
        "light lamp door window fan heater radio blinds oven alarm".split(),
        ["", "now", "at seven", "for me"],
    ]
    return [" ".join(map(rng.choice, slots)).strip() for _ in range(300)]


@pytest.mark.parametrize(
    ("size", "use_dev", "margin"),
    [(90_000, True, 1.02), (90_000, False, 1.12), (24_000, True, 1.1), (12_000, False, 1.1)],
)
@UNK_FLATTERS
def test_a_high_order_is_near_a_low_one(trained, bigram_texts, size, use_dev, margin):
    text, dev = bigram_texts
    low, high = (trained(text, n, max_size=size, dev=dev if use_dev else None) for n in (2, 5))
    assert lmstore.info(high.path)["bytes"] <= size
    assert len(high.vocab) == pytest.approx(len(low.vocab), rel=0.02)
    assert lmstore.evaluate(high, dev).perplexity < margin * lmstore.evaluate(low, dev).perplexity


def test_a_few_hundred_commands_fit_whole_in_16_kb(trained):
    text = commands()
    model, oracle = trained(text, 3, max_size="16kB"), KneserNey(text, 3)
    expected = [sum(oracle.scores(line)) for line in text]
    assert model.score_many(text) == pytest.approx(expected, abs=1e-4)
    assert lmstore.info(model.path)["bytes"] <= 16_000


def test_a_tight_file_follows_the_specification(trained):
    text = commands()
    model = trained(text, 3, max_size="11kB")
    reader = Reader(model.path)
    assert set(model.vocab) == {"<unk>", "<s>", "</s>", *" ".join(text).split()}
    assert reader.hashed < reader.size
    for line in [*text[:30], "the zebra kitchens"]:
        assert reader.scores(line) == [score for _, score, _ in model.score_words(line)]


def test_the_size_that_a_refusal_names_is_enough(trained, layout):
    with pytest.raises(lmstore.OptionError, match="too small") as raised:
        trained(commands(), max_size=9, layout=layout)
    needed = re.search(r"needs (\S+) bytes", str(raised.value))[1]
    model = trained(commands(), max_size=needed, layout=layout)
    assert lmstore.info(model.path)["bytes"] <= int(needed)


@pytest.mark.parametrize("count", [0, 300, 70_000])
def test_marisa_reads_a_trie_without_its_cache(count):
    words = Words(spelling(number).encode() for number in range(count))
    spellings = {words[word] for word in range(len(words))}
    data = smallest_trie(words)
    assert len(data) < len(marisa_trie.BinaryTrie(spellings).tobytes()) - 3000
    trie = marisa_trie.BinaryTrie().frombytes(data)
    assert set(trie.keys()) == {trie.restore_key(trie[word]) for word in spellings} == spellings
    assert set(trie.keys(b"ba")) == {word for word in spellings if word.startswith(b"ba")}
    assert not any(word + b"?" in trie for word in spellings)
