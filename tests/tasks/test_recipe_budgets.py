"""--max-size for recipes."""

import random
from pathlib import Path
from typing import Any

import pytest

import lmstore
from lmstore.errors import OptionError
from lmstore.tasks.io.unwritten import Summary

_RANDOM = random.Random(0)
_WORDS, _SHARES = [f"w{n}" for n in range(300)], [1 / (n + 1) for n in range(300)]
TEXT = [" ".join(_RANDOM.choices(_WORDS, _SHARES, k=12)) for _ in range(3000)]
RECIPE = """
[model]
kind = "mixture"
components = ["words", "soft"]
[words]
kind = "ngram"
min_count = [1, 1, 2]
[soft]
kind = "aggregate"
classes = 64
iterations = 2
"""


def train(folder: Path, **options: Any) -> Summary:
    (folder / "r.toml").write_text(RECIPE)
    return lmstore.train(TEXT, folder / "m.lms", recipe=folder / "r.toml", **options)


def test_a_model_that_fits_stays_exact(tmp_path: Path) -> None:
    budget = train(tmp_path, max_size="10MB").training["budget"]
    assert (budget["layout"], budget["bits"]) == ("compact", None)


@pytest.mark.parametrize("options", [{"layout": "tiny"}, {"bits": 8}])
def test_cut_offs_rise_within_the_given_layout(tmp_path: Path, options: dict[str, Any]) -> None:
    size = train(tmp_path, **options).bytes - 4000
    summary = train(tmp_path, max_size=size, **options)
    budget = summary.training["budget"]
    assert summary.bytes <= size and options.items() <= budget.items()
    assert budget["min_counts"]["words"] > [1, 1, 2]


def test_components_go_last(tmp_path: Path) -> None:
    with pytest.warns(Warning, match="the mixture lost soft"):
        assert train(tmp_path, max_size="30kB").bytes <= 30_000
    assert lmstore.open(tmp_path / "m.lms").score("w1 w2") < 0


def test_too_small_a_size_says_what_is_needed(tmp_path: Path) -> None:
    with pytest.raises(OptionError, match=r"needs about \d+ bytes"):
        train(tmp_path, max_size=100)


def test_prune_repacks(tmp_path: Path) -> None:
    whole = train(tmp_path, layout="compact")
    size = whole.bytes * 2 // 3
    assert lmstore.prune(whole.path, tmp_path / "p.lms", max_size=size).bytes <= size
    with pytest.raises(OptionError, match="train it again"):
        lmstore.prune(whole.path, tmp_path / "p.lms", max_size=100)
