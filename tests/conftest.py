import os
from itertools import count

import pytest
from samples import LAYOUTS, VALUE_LAYOUTS, made_once, random_text, run, speeches, write_lines

import lmstore
import lmstore.tasks.open


@pytest.fixture(autouse=True)
def no_advice_given_yet():
    """Advice on converting a file comes once a process, which would tie tests to their order."""
    lmstore.tasks.open._advised.clear()


@pytest.fixture(params=LAYOUTS)
def layout(request):
    return request.param


@pytest.fixture(params=VALUE_LAYOUTS)
def value_layout(request):
    return request.param


@pytest.fixture
def trained(tmp_path):
    """Train and open a model."""
    numbers = count()

    def train(text, *arguments, **options):
        path = tmp_path / f"trained-{next(numbers)}.lms"
        lmstore.train(text, path, *arguments, **options)
        return lmstore.open(path)

    return train


@pytest.fixture
def imported(tmp_path):
    """Convert ARPA text, and open the model."""
    numbers = count()

    def convert(text, **options):
        source = tmp_path / f"imported-{next(numbers)}.arpa"
        source.write_bytes(text.encode() if isinstance(text, str) else text)
        lmstore.convert(source, source.with_suffix(".lms"), **options)
        return lmstore.open(source.with_suffix(".lms"))

    return convert


@pytest.fixture(scope="session")
def small_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "small.lms"
    lmstore.train(random_text(0), path)
    return path


@pytest.fixture(scope="session")
def real(tmp_path_factory):
    """A folder of real text, and a trigram model of it."""
    folder = tmp_path_factory.mktemp("real")
    write_lines(folder / "train.txt", speeches(1985, 2012))
    write_lines(folder / "dev.txt", speeches(2013, 2015))
    write_lines(folder / "test.txt", speeches(2016, 2016))
    lmstore.train(folder / "train.txt", folder / "model.lms")
    return folder


@pytest.fixture(scope="session")
def runtime(tmp_path_factory):
    """A folder with the exported C. All workers share it, and the object files beside it."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def export(folder):
        assert run("runtime", folder / "new/runtime").returncode == 0

    return made_once(shared / "exported", export) / "new/runtime"
