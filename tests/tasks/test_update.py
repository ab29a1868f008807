import pytest
from expected import FALLBACKS
from samples import arrays, random_text, run, spelling, write_lines

import lmstore

pytestmark = FALLBACKS

OLD, NEW = random_text(0, words=25), [line[::-1] for line in random_text(1, 200, words=60)]


def model_arrays(model):
    return {name: data for name, data in arrays(model.path).items() if "counts/" not in name}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": 4, "smoothing": "kn", "settings": {"fit": "exact"}, "layout": "compact"},
        {"max_vocab": 15, "min_count": [2, 2, 3], "bits": 6},
        {"vocab": [*map(spelling, range(5, 50)), "absent"], "max_vocab": 30},
        {"tokens": "char", "lowercase": True, "smoothing": "jelinek-mercer"},
    ],
    ids=str,
)
def test_an_update_equals_training_on_all_the_text(trained, options):
    first = trained(OLD, keep_counts=True, **options)
    assert model_arrays(first) == model_arrays(trained(OLD, **options))
    second = trained(NEW[:70], update=first.path)
    assert model_arrays(trained(NEW[70:], update=second.path)) == arrays(
        trained(OLD + NEW, **options).path
    )


def test_estimating_again_without_text(trained, tmp_path):
    path = trained(OLD, 4, keep_counts=True, min_count=[1, 1, 1, 2], smoothing="kn").path
    lmstore.convert(path, tmp_path / "m.lms", layout="compact")
    flags = ["--order", "2", "--smoothing", "katz", "--layout", "fast", "--no-keep-counts"]
    assert (
        run("train", "--update", tmp_path / "m.lms", "-o", tmp_path / "m.lms", *flags).returncode
        == 0
    )
    assert arrays(tmp_path / "m.lms") == arrays(trained(OLD, 2, smoothing="katz").path)


def test_what_an_update_cannot_do(trained, tmp_path):
    with pytest.raises(lmstore.OptionError, match="keep_counts"):
        trained(NEW, update=trained(OLD).path)
    kept = trained(write_lines(tmp_path / "text", OLD), keep_counts=True).path
    with pytest.raises(lmstore.OptionError, match="up to order 3"):
        trained(NEW, 4, update=kept)
    with pytest.raises(lmstore.OptionError, match="lowercase"):
        trained(NEW, update=kept, lowercase=True)
