"""`lmstore.open` takes all that `convert` reads. KenLM's scores of the ARPA file are the oracle."""

import gzip
import pickle

import kenlm
import pytest
from expected import CONVERTED
from kenlm_binaries import build_binary
from samples import random_text, write_lines

import lmstore

pytestmark = CONVERTED
LINES = random_text(1, 20)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    lmstore.train(random_text(0), folder / "m.lms", keep_counts=True)
    for name in ("m.arpa", "m.arpa.gz", "m.lm.bin", "m.counts"):
        lmstore.convert(folder / "m.lms", folder / name)
    (folder / "m.lms.gz").write_bytes(gzip.compress((folder / "m.lms").read_bytes()))
    return folder


@pytest.mark.parametrize("name", ["m.arpa", "m.arpa.gz", "m.lm.bin", "m.counts", "m.lms.gz"])
@pytest.mark.parametrize("access", ["lazy", "preload"])
def test_every_format(files, name, access):
    expected = list(map(kenlm.Model(str(files / "m.arpa")).score, LINES))
    with lmstore.open(files / name, access) as model:
        assert model.score_many(LINES) == pytest.approx(expected, abs=2e-3)
        copy = pickle.loads(pickle.dumps(model))
        assert copy.restore(model.start().to_bytes()) == copy.start()
        assert copy.score_many(LINES) == model.score_many(LINES)


def test_a_compressed_kenlm_file_takes_its_words(files, tmp_path):
    path, words = tmp_path / "m.bin.gz", list(lmstore.open(files / "m.lms").vocab)
    path.write_bytes(gzip.compress(build_binary(files / "m.arpa", "probing", "-v").read_bytes()))
    assert set(lmstore.open(path, vocab=words).vocab) == set(words)


def test_an_open_model_is_opened_afresh(files):
    model = lmstore.open(files / "m.arpa")
    lmstore.open(model).close()
    assert not model.closed


@pytest.mark.parametrize("lines", [[], ["plain text"], ["\\data\\", "ngram 1=3"]])
def test_what_is_no_model_is_a_model_file_error(tmp_path, lines):
    with pytest.raises(lmstore.ModelFileError, match="text"):
        lmstore.open(write_lines(tmp_path / "text", lines))


def test_what_is_no_path_is_refused():
    with pytest.raises(lmstore.OptionError, match="by its path"):
        lmstore.evaluate(None, ["a"])
