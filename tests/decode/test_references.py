import functools
import json
import random

import numpy as np
import pytest
from emissions import LABELS, noisy_emissions
from samples import run

import lmstore
from lmstore.decode import CTCDecoder, word_errors
from lmstore.decode.inputs.references.scoring import References

RESULTS = [("u1", ("we", "have", "peace")), ("u2", ("we", "half"))]
pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore:.*too small or repetitive"),
]


@pytest.fixture
def count(peace, tmp_path):
    def count_errors(text, results=RESULTS):
        (tmp_path / "ref").write_text(text, "utf-8")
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
    with pytest.warns(lmstore.ModelWarning, match="utt1") as caught:
        count(text.splitlines()[0], RESULTS[:1])
    assert "is counted as a word" in str(caught[0].message)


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
    with pytest.warns(lmstore.ModelWarning, match="punctuation"):
        assert count("well, we have peace\nwe, half\n") == (2, 6)
    assert count("we\thave\tpeace\nwe\thalf\n") == (0, 5)
    assert count("u2\ttruth\nu1\twe have peace\n") == (2, 4)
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


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(("don't", f"don{mark}t") for mark in "\u2019\u2018\u02bc\u00b4`\uff07"),
        *(("x-ray", f"x{mark}ray") for mark in "\u2010\u2011\u2013\u2212"),
        ("caf\u00e9", "cafe\u0301"),
        ("harbour", "\u200ehar\u00adbour"),
    ],
)
def test_words_that_look_alike_are_equal(count, first, second):
    assert count(f"we {first}\n", [(1, ("we", second))]) == (0, 2)
    assert count(f"we {second}\n", [(1, ("we", first))]) == (0, 2)
    assert count(f"we {second}s\n", [(1, ("we", first))]) == (1, 2)


def manifest(*ids, key="audio_filepath"):
    texts = ["we have", "we have peace"]
    records = ({key: i, "pred_text": "no", "text": t} for i, t in zip(ids, texts, strict=True))
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    "text",
    [
        manifest("u2", "u1", key="id"),
        manifest("u2.wav", "u1.wav"),
        manifest("/data/my clips/u2.flac", "C:\\clips\\u1.WAV"),
        manifest({"path": "u2.mp3"}, {"path": "u1.mp3"}, key="audio"),
        json.dumps(list(map(json.loads, manifest("u2", "u1").splitlines())), indent=1),
        '{"u2": "we have", "u1": "we have peace"}',
        '{"u2": {"words": ["we", "have"]}, "u1": {"words": "we have peace"}}',
        '["we have peace", "we have"]',
        "wav_filename,wav_filesize,transcript\na/u2.wav,7,we have\na/u1.wav,9,we have peace\n",
        "client_id\tpath\tsentence\nann\tu2.mp3\twe have\nann\tu1.mp3\twe have peace\n",
        'id,text\nu2,"we\nhave"\nu1,"we\nhave\npeace"\n',
        manifest("u2", "u1").replace("peace", "peace\\u0000"),
        "id,hyp,ref\nu2,no,we have\nu1,no,we have peace\n",
        "duration,text\n1.5,we have peace\n2.5,we have\n",
        "text\nwe have peace\nwe have\n",
        "u2|we have\nu1|we have peace\n",
        "clips/u2.wav we have\nclips/u1.wav we have peace\n",
        ";; made by (us)\nwe have (u2)\nwe have peace (u1)\n",
    ],
)
def test_manifests_and_tables(count, text):
    assert count(text) == (1, 5)


def test_a_manifest_in_order(count):
    text, words = manifest("b.wav", "a.wav"), [("we", "have"), ("we", "have", "peace")]
    for keys in ([1, 2], ["arr_0", "arr_1"]):
        assert count(text, list(zip(keys, words, strict=True))) == (0, 5)
    with pytest.warns(lmstore.ModelWarning, match="taken in order"):
        assert count(text, list(zip(["u1", "u2"], words, strict=True))) == (0, 5)
    with pytest.raises(lmstore.InputError, match="the utterances have none"):
        count(manifest(2, 1, key="id"), list(enumerate(words, 1)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (manifest("u2.wav", "u3.wav"), "none for utterance u1"),
        (manifest("a/u1.wav", "b/u1.wav"), "two references"),
        (manifest("a", "b") * 2, "4 references for 2"),
        (manifest("u1", "u2")[:-5], "line 2: this is not JSON"),
        (manifest("u1", "u2").replace('"text"', '"said"'), "no field is named as the text"),
        (manifest("u1", "u2").replace('"we have"', "null"), "record 1"),
    ],
)
def test_faulty_manifests(count, text, message):
    with pytest.raises(lmstore.InputError, match=message):
        count(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("We have peace\nwe half\n", "capitals"),
        ("we have peace.\nwe half\n", "punctuation"),
        ("we { have / half } peace (u1)\nwe half (u2)\n", "sclite"),
        ("we (uh) have peace (u1)\nwe half (u2)\n", "sclite"),
        ("u1 1 ann 0.00 1.50 we have peace\nu2 1 ann 0.00 1.25 we half\n", "a time"),
        ("u1\tann\twe have peace\nu2\tbob\twe half\n", "several columns"),
        ("u1|we have peace|we have peace\nu2|we half|we half\n", "several columns"),
    ],
)
def test_what_is_no_word_is_mentioned(count, text, message):
    with pytest.warns(lmstore.ModelWarning, match=message):
        assert count(text)[0] > 0


def test_emissions_and_tuning(trained, tmp_path):
    texts = ["we opened the door", "they don't open it"]
    curly = [text.replace("'", "\u2019") for text in texts]
    model, frames = trained(texts), [noisy_emissions(text, 1) for text in texts]
    records = ({"audio_filepath": f"u{n}.wav", "text": curly[n]} for n in (1, 0))
    (tmp_path / "ref").write_text("\n".join(map(json.dumps, records)))
    np.savez(tmp_path / "e.npz", u0=frames[0], u1=frames[1], labels=LABELS, references=curly)
    for flags in ([], ["--references", "ref", "--dev", "e.npz", "--dev-references", "ref"]):
        assert "rate 0.00%" in run("decode", model.path, "e.npz", *flags, cwd=tmp_path).stderr
    decoder = CTCDecoder(model, LABELS)
    assert decoder.tune(frames, curly).settings == decoder.tune(frames, texts).settings
    with pytest.warns(lmstore.ModelWarning, match="punctuation"):
        decoder.tune(frames, [text + "." for text in texts])
