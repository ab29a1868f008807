import pytest
from raw_prose import paragraphs

import lmstore


@pytest.fixture(scope="session")
def english(tmp_path_factory):
    path = tmp_path_factory.mktemp("prose") / "english.lms"
    return lmstore.open(lmstore.train(paragraphs(), path, prose=True).path)
