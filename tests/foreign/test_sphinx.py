import math
import random
import struct

import pocketsphinx
import pytest
from oracle import Arpa
from samples import random_text, recognise

import lmstore

pytestmark = pytest.mark.filterwarnings("ignore:.*is converted every time")

# PocketSphinx cuts its scores to whole steps of its logarithm.
STEP = math.log10(1.0001)


def assert_agree(model, path, lines, error=3 * STEP):
    peer = pocketsphinx.NGramModel.readfile(str(path))
    for line in lines:
        words = ["<s>", *line.split(), "</s>"]
        for at, (_, logprob, _) in enumerate(model.score_words(line), 1):
            # At order 5, PocketSphinx takes a wrong weight when the history is three words.
            if (model.order, at) != (5, 3):
                expected = peer.prob(words[at::-1][: model.order]) * STEP
                assert logprob == pytest.approx(expected, abs=error)


@pytest.mark.parametrize("name", ["en-us.lm.bin", "en-us-phone.lm.bin"])
@pytest.mark.filterwarnings("ignore:.*has no <unk>")
def test_the_models_that_pocketsphinx_ships(real, name):
    path = pocketsphinx.get_model_path(f"en-us/{name}")
    model, rng = lmstore.open(path), random.Random(0)
    lines = (real / "test.txt").read_text("utf-8").splitlines()
    lines += [" ".join(rng.choices(list(model.vocab)[3:], k=900))]
    assert_agree(
        model, path, [" ".join(w for w in line.split() if w in model.vocab) for line in lines]
    )


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_pocketsphinx_reads_ours_and_we_read_its(trained, tmp_path, order):
    model, lines = trained(random_text(0, 900, words=200), order), random_text(1, 30, words=220)
    lmstore.convert(model.path, tmp_path / "ours.lm.bin")
    assert_agree(model, tmp_path / "ours.lm.bin", lines)
    assert lmstore.open(tmp_path / "ours.lm.bin").score_many(lines) == pytest.approx(
        model.score_many(lines)
    )

    lines = random_text(0, 30, words=200)
    lmstore.convert(model.path, tmp_path / "ours.arpa")
    assert_agree(model, tmp_path / "ours.arpa", lines, error=0.01)
    # The writer needs these tables, which `readfile` would have freed.
    logarithms = pocketsphinx.LogMath()
    peer = pocketsphinx.NGramModel(pocketsphinx.Config(), logarithms, str(tmp_path / "ours.arpa"))
    for name in ("theirs.lm.bin", "theirs.arpa"):
        peer.write(str(tmp_path / name))
        assert_agree(lmstore.open(tmp_path / name), tmp_path / "ours.arpa", lines, error=5e-4)


def test_the_decoder_runs_on_our_file(tmp_path):
    text = ["open the door", "we are one people", "turn on the light"]
    lmstore.train(text * 50, tmp_path / "m.lm.bin")
    # The decoder can only say the model's words, and takes seconds to set the others aside.
    known = set(" ".join(text).split())
    with open(pocketsphinx.Config()["dict"]) as entries:
        kept = [entry for entry in entries if entry.split()[0].split("(")[0] in known]
    (tmp_path / "dict").write_text("".join(kept))
    heard = recognise(text[1], lm=str(tmp_path / "m.lm.bin"), dict=str(tmp_path / "dict"))
    assert heard.hyp().hypstr == text[1]


def test_an_order_that_sphinx_cannot_read(trained, tmp_path):
    with pytest.raises(lmstore.InputError, match="orders up to 5"):
        lmstore.convert(trained(random_text(0), 6).path, tmp_path / "m.lm.bin")
    assert not (tmp_path / "m.lm.bin").exists()


def dmp_bytes(entries, end):
    """No current tool writes DMP. PocketSphinx reads this one too, which vouches for it."""

    def pack(kinds, *values):
        return struct.pack(end + kinds, *values)

    def table(kind, values):
        return pack(f"i{len(values)}{kind}", len(values), *values)

    words, bigrams, trigrams = (sorted(g for g in entries if len(g) == n) for n in (1, 2, 3))
    ids = {word: number for number, (word,) in enumerate(words)}
    starts = [sum(g[:2] < bigram for g in trigrams) for bigram in bigrams] + [len(trigrams)]
    bases = starts[::512]
    data = (
        pack("i", 17)
        + b"Darpa Trigram LM\0"
        + pack("i", 2)
        + b"x\0"
        + pack("iii", -1, 0, 2)
        + b"y\0"
    )
    data += pack("iiii", 0, len(words), len(bigrams), len(trigrams))
    for word in words:
        data += pack("iffi", 0, *entries[word], sum(g[:1] < word for g in bigrams))
    data += pack("iffi", 0, 0, 0, len(bigrams))
    for i, bigram in enumerate([*bigrams, bigrams[0]]):
        data += pack("HHHH", ids[bigram[1]], i, i, starts[i] - bases[i >> 9])
    data += b"".join(pack("HH", ids[trigram[2]], i) for i, trigram in enumerate(trigrams))
    for ngrams, value in ((bigrams, 0), (bigrams, 1), (trigrams, 0)):
        data += table("f", [entries[ngram][value] for ngram in ngrams])
    spellings = b"".join(word.encode() + b"\0" for word in ids)
    return data + table("i", bases) + pack("i", len(spellings)) + spellings


@pytest.mark.parametrize("end", "<>")
def test_dmp(trained, tmp_path, end):
    lines = random_text(0, 300, words=90)
    model = trained(lines)
    lmstore.convert(model.path, tmp_path / "m.arpa")
    (tmp_path / "m.dmp").write_bytes(
        dmp_bytes(Arpa((tmp_path / "m.arpa").read_text("utf-8")).entries, end)
    )
    assert lmstore.info(tmp_path / "m.dmp")["ngrams"][1] > 512
    assert lmstore.open(tmp_path / "m.dmp").score_many(lines) == model.score_many(lines)
    assert_agree(model, tmp_path / "m.dmp", lines[:40], error=0.01)
