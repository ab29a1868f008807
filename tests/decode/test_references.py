import functools
import random

import pytest

import lmstore
from lmstore.decode import word_errors
from lmstore.decode.references import References

RESULTS = [("u1", ("we", "have", "peace")), ("u2", ("we", "half"))]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def count(peace, tmp_path):
    def count_errors(text, results=RESULTS):
        (tmp_path / "ref").write_text(text)
        return References(peace, tmp_path / "ref", None).count_errors(results)

    return count_errors


FORMS = ["{0} {1}", "{0},{1}", '"{0}";"{1}"', "{0}\t{1}", "{1}\t{0}", "{1},{0}", "{1} ({0})"]


@pytest.mark.parametrize("form", FORMS)
def test_ids_that_match(count, form):
    assert count(form.format("u2", "we have") + "\n" + form.format("u1", "we have peace")) == (1, 5)


@pytest.mark.parametrize("form", [*FORMS, "{0}", "{0}|{1}", "{0}: {1}", "{1} {0}"])
def test_ids_that_do_not(count, form):
    text = form.format("utt1", "we have peace") + "\n" + form.format("utt2", "we half")
    with pytest.raises(lmstore.InputError, match="the ids do not match"):
        count(text)
    with pytest.raises(lmstore.InputError, match="the utterances have none"):
        count(text, [(1, ("we",)), (2, ("we",))])
    with pytest.warns(lmstore.ModelWarning, match="utt1.* is counted as a word"):
        count(text.splitlines()[0], RESULTS[:1])


def test_a_header_names_the_columns(count):
    assert count("speaker,text,id\nann,we have,u2\nbob,we have peace,u1\n") == (1, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [("u1\nu2\n", "ids alone"), ("u1 we\nu2 we\nu1 have\n", "two references for utterance u1")],
)
def test_refusals(count, text, message):
    with pytest.raises(lmstore.InputError, match=message):
        count(text)


def test_spare_references_are_mentioned(count):
    with pytest.warns(lmstore.ModelWarning, match="the first is u3"):
        assert count("u1 we have peace\nu2 we half\nu3 we\n") == (0, 5)


def test_plain_words_are_no_ids(count):
    assert count("well, we have peace\nwe, half\n") == (2, 6)
    assert count("we\thave\tpeace\nwe\thalf\n") == (0, 5)
    assert count("we have peace(2)\n", RESULTS[:1]) == (0, 3)


@functools.cache
def distance(a, b):
    if not a or not b:
        return len(a + b)
    return min(
        distance(a[1:], b[1:]) + (a[0] != b[0]), distance(a[1:], b) + 1, distance(a, b[1:]) + 1
    )


def test_word_errors_equal_the_definition():
    rng = random.Random(0)
    for _ in range(100):
        a, b = ("".join(rng.choices("abc", k=rng.randrange(rng.choice([5, 70])))) for _ in "ab")
        assert word_errors(a, b) == distance(a, b)


@pytest.mark.parametrize(
    "text",
    [
        '"we have peace"\n"we have"\n',
        '"we have peace"\r\n\r\n" we have"\r\n',
        '"x"\n"we have peace"\n"we have"\n',
        '"u2 we have"\n"u1 we have peace"\n',
        '"u2" "we have"\n"u1" "we have peace"\n',
        '"id" "text"\n"u2" "we have"\n"u1" "we have peace"\n',
    ],
)
def test_quoted_cells_lose_their_quotes(count, text):
    assert count(text) == (1, 5)


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ('"we \\"have\\""\n"we ""half"""\n', 'we "have"', 'we "half"'),
        ('"we have, peace"\nwe half\n', "we have, peace", "we half"),
        ('"we have"\n""\n', "we have", ""),
        ('"we have"\nwe half\n', '"we have"', "we half"),
        ('" we have "\n" we half "\n', '" we have "', '" we half "'),
    ],
)
def test_quotes_of_the_text_stay(count, text, first, second):
    results = [(1, tuple(first.split())), (2, tuple(second.split()))]
    assert count(text, results) == (0, len(f"{first} {second}".split()))
