import warnings
from pathlib import Path

import pytest

import lmstore
from lmstore.decode.inputs.files import decode_files


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def peace_path(cases, tmp_path_factory):
    """A bigram model in which "we have peace" scores -2.1, and "we half peace" -2.2."""
    path = tmp_path_factory.mktemp("peace") / "peace.lms"
    lmstore.convert(cases / "m.arpa", path)
    return path


@pytest.fixture(scope="session")
def arpa(real, tmp_path_factory):
    path = tmp_path_factory.mktemp("arpa") / "model.arpa"
    lmstore.convert(real / "model.lms", path)
    return str(path)


@pytest.fixture
def peace(peace_path):
    return lmstore.open(peace_path)


@pytest.fixture
def read(peace, tmp_path):
    """Decode a text to {id: {words: score}}, best first. A warning that is not awaited fails."""

    def decode(text, model=peace, warning=None, **options):
        (tmp_path / "input").write_text(text, "utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results = list(decode_files(model, [tmp_path / "input"], nbest=999, **options))
        assert [warning in str(w.message) for w in caught if warning] == [True] * bool(warning)
        assert warning or not caught, caught[0].message
        return {key: {" ".join(h.words): h.score for h in found} for key, found in results}

    return decode
