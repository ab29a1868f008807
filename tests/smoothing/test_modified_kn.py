import subprocess

import kenlm
import pytest
from samples import arrays, program

import lmstore


def word_scores(model, path):
    lines = filter(None, path.read_text("utf-8").splitlines())
    if isinstance(model, kenlm.Model):
        return [logprob for line in lines for logprob, _, _ in model.full_scores(line)]
    return [logprob for line in lines for _, logprob, _ in model.score_words(line)]


@pytest.mark.parametrize(
    "min_count", [[1, 1], [1, 1, 1], [1] * 5, [1, 1, 2], [1, 2, 2, 4]], ids=str
)
def test_equal_to_lmplz(real, trained, imported, tmp_path, min_count):
    order = len(min_count)
    text = b"".join(filter(bytes.strip, (real / "train.txt").read_bytes().splitlines(True)))
    lmplz = [program("lmplz"), "-o", str(order), "-S", "100M", "--prune"]
    lmplz += [str(count - 1) for count in min_count]
    arpa = subprocess.run(lmplz, input=text, capture_output=True, check=True).stdout
    (tmp_path / "lmplz.arpa").write_bytes(arpa)
    expected = word_scores(kenlm.Model(str(tmp_path / "lmplz.arpa")), real / "test.txt")
    assert word_scores(imported(arpa), real / "test.txt") == pytest.approx(expected, abs=1e-6)
    ours = trained(real / "train.txt", order, min_count=min_count)
    assert lmstore.info(ours.path)["ngrams"] == lmstore.info(imported(arpa).path)["ngrams"]
    assert word_scores(ours, real / "test.txt") == pytest.approx(expected, abs=1e-4)


def test_kenlm_loads_our_arpa(real, tmp_path):
    lmstore.convert(real / "model.lms", tmp_path / "ours.arpa")
    expected = word_scores(kenlm.Model(str(tmp_path / "ours.arpa")), real / "test.txt")
    ours = lmstore.open(real / "model.lms")
    assert word_scores(ours, real / "test.txt") == pytest.approx(expected, abs=1e-6)


def test_tiny_text_gets_fallback_discounts(trained):
    with pytest.warns(lmstore.ModelWarning, match="order 1, 2: .*fallback discounts"):
        model = trained(["a"], 2)
    # p(a) = 0.5/2 + 0.5/3 over <unk>, </s> and a; p(a | <s>) = 0.5 + 0.5 p(a).
    assert 10 ** model.predictor().feed("a") == pytest.approx(0.5 + 0.5 * (0.25 + 0.5 / 3))


def test_the_same_input_gives_the_same_arrays(real, trained):
    expected = arrays(real / "model.lms")
    assert arrays(trained(real / "train.txt", threads=1, memory="128M").path) == expected
    assert arrays(trained(real / "train.txt", threads=5).path) == expected
