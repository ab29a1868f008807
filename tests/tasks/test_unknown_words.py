"""What `filter` makes of words that the model lacks."""

import json
import random
import string

import kenlm
import numpy as np
import pytest
from expected import CUT_VOCABULARY, MOSTLY_UNKNOWN
from samples import run, speeches, write_lines

import lmstore

pytestmark = CUT_VOCABULARY

GERMAN = [
    "am morgen fuhr die alte fähre wieder aus dem hafen , und niemand winkte ihr nach",
    "wir haben im keller noch drei kisten äpfel , die bis zum frühling reichen sollten",
    "der nachbar streicht seinen zaun jedes jahr in einer anderen farbe",
]


def gibberish(rng, words):
    return " ".join("".join(rng.choices(string.ascii_lowercase, k=7)) for _ in range(words))


@pytest.fixture(scope="module", params=[{}, {"max_vocab": 25}, {"max_size": "150kB"}], ids=str)
def model(request, real, tmp_path_factory):
    path = tmp_path_factory.mktemp("cut") / "model.lms"
    lmstore.train(real / "train.txt", path, **request.param)
    return lmstore.open(path)


@pytest.fixture(scope="module")
def good():
    return [line for line in speeches(2016, 2016) if len(line.split()) >= 12]


@MOSTLY_UNKNOWN
def test_good_text_ranks_above_junk(model, good):
    rng = random.Random(0)
    found = np.array(lmstore.perplexities(model, good))
    shuffled = [" ".join(rng.sample(line.split(), len(line.split()))) for line in good]
    assert np.mean(found < lmstore.perplexities(model, shuffled)) > 0.9
    for junk in (GERMAN, [gibberish(rng, 12) for _ in range(20)]):
        assert np.less.outer(found, lmstore.perplexities(model, junk)).mean() > 0.98


@MOSTLY_UNKNOWN
def test_an_unknown_word_makes_no_record_look_better(model, good):
    rng, before, after = random.Random(1), [], []
    for line in good:
        words = line.split()
        for arranged in (words, rng.sample(words, len(words))):
            at = rng.randrange(len(words))
            for replaced in (1, 3, len(words)):
                before.append(" ".join(arranged))
                spoilt = [gibberish(rng, 1) for _ in arranged[at : at + replaced]]
                after.append(" ".join([*arranged[:at], *spoilt, *arranged[at + replaced :]]))
    gains = np.divide(lmstore.perplexities(model, before), lmstore.perplexities(model, after))
    assert gains.max() <= 1 + 1e-6


@MOSTLY_UNKNOWN
def test_the_plain_figure_is_kenlms(model, good, tmp_path):
    lmstore.convert(model, tmp_path / "m.arpa")
    lines = [*good[:20], *GERMAN]
    expected = pytest.approx(
        list(map(kenlm.Model(str(tmp_path / "m.arpa")).perplexity, lines)), 1e-4
    )
    assert lmstore.perplexities(model, lines, plain_perplexity=True) == expected
    rows = [{"text": line} for line in lines]
    kept = lmstore.filter_records(model, rows, plain_perplexity=True)
    assert [row["perplexity"] for row in kept] == expected
    docs = write_lines(tmp_path / "docs.jsonl", map(json.dumps, rows))
    printed = run("filter", model.path, docs, "--plain-perplexity").stdout.splitlines()
    assert [json.loads(line)["perplexity"] for line in printed] == expected


@pytest.mark.parametrize(
    ("unknown", "rarest", "charged"),
    [(-0.1, -2, -7), (-100, -2, -7), (-1, -9, -9.30103), (-1, -99, -7)],
)
def test_the_cost_does_not_depend_on_the_models_unk(imported, unknown, rarest, charged):
    entries = f"{unknown} <unk>\n-99 <s>\n-1 </s>\n-1 a\n{rarest} b\n"
    model = imported(f"\\data\\\nngram 1=5\n\n\\1-grams:\n{entries}\\end\\\n")
    assert lmstore.perplexities(model, ["a zzz"]) == [pytest.approx(10 ** ((2 - charged) / 3))]


def test_mostly_unknown_tokens_get_a_warning(trained, tmp_path):
    model = trained(["我们 今天 去 公园", "他们 明天 去 学校"], smoothing="witten-bell")
    texts = ["我们今天去公园", "园公去天今们我", "我们 去 学校的"]
    rows = [{"text": text} for text in texts]
    docs = write_lines(tmp_path / "zh.jsonl", map(json.dumps, rows))
    with pytest.warns(lmstore.ModelWarning, match="60% of the tokens are unknown"):
        assert lmstore.filter(model, docs, tmp_path / "out").unknown_share == 0.6
    with pytest.warns(lmstore.ModelWarning, match="60% of the tokens are unknown"):
        list(lmstore.filter_records(model, rows))
    with pytest.warns(lmstore.ModelWarning, match="60% of the tokens are unknown"):
        lmstore.perplexities(model, texts)
    said = run("filter", model.path, docs).stderr
    assert "--tokens char" in said
    assert "unknown to the model: 60.0% of the tokens" in said
