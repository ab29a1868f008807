"""Interpolate back-off models into one."""

import math
import os
import sys
from collections.abc import Iterable, Sequence

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.foreign.union import on_one_trie
from lmstore.layouts.choice import Layout
from lmstore.output import StrPath
from lmstore.smoothing.interpolate import fit_weights, interpolate
from lmstore.smoothing.table import BackoffTable, linear
from lmstore.tasks.counting import named_files
from lmstore.tasks.evaluate import scored_tokens
from lmstore.tasks.opening import ModelSource
from lmstore.tasks.options import Resources, Storage
from lmstore.tasks.reading import load
from lmstore.tasks.unwritten import BackoffModel, Summary
from lmstore.tasks.writing import Target
from lmstore.text.sources import Text, TextSource
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import UNK
from lmstore.workspace.column import Array


def merge(
    models: Iterable[ModelSource],
    output: StrPath,
    *,
    weights: Sequence[float] | None = None,
    dev: Text | None = None,
    layout: str | None = None,
    bits: int | None = None,
    field: str | int | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Summary:
    """With neither `weights` nor `dev`, the models weigh the same."""
    models = [models] if isinstance(models, str | os.PathLike) else list(models)
    if len(models) < 2:
        raise OptionError("give at least two models to merge")
    if weights is not None and dev is not None:
        raise OptionError("give --weights, or --dev to fit them on, and not both")
    shares = _checked_weights([1] * len(models) if weights is None else weights, len(models))
    dev_text = None if dev is None else TextSource.held_out(dev, encoding, field)
    target = Target.named(output, Storage(layout, bits), inputs=named_files(dev_text))
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        loaded = [load(space, path) for path in models]
        rules = _shared_rules([model.rules for model in loaded])
        tables = on_one_trie([model.table for model in loaded])
        del loaded
        if dev_text:
            shares = fit_weights(
                np.stack([_probabilities(table, rules, dev_text) for table in tables])
            )
        shares /= shares.sum()
        return target.write(
            BackoffModel(interpolate(tables, shares), rules, {"weights": shares.tolist()})
        )


def _checked_weights(weights: Sequence[float], models: int) -> Array:
    try:
        shares = np.array(weights, np.float64)
    except (TypeError, ValueError, OverflowError):
        shares = np.zeros(0)
    if shares.shape != (models,) or not all(0 < share < math.inf for share in shares):
        raise OptionError(f"--weights takes {models} finite numbers above 0, one for each model")
    # Below the least normal float, a number has lost digits; the sum must not overflow.
    if sum(shares.tolist()) == math.inf or shares.max() < sys.float_info.min:
        raise OptionError("--weights are too large or too small to add up; scale them to near 1")
    return shares


def _shared_rules(rules: list[TextRules]) -> TextRules:
    if len({each.tokens for each in rules}) > 1:
        raise OptionError("a word model and a character model cannot be merged")
    if len(set(rules)) > 1:
        warn("the models lower-case or normalise queries differently; keeping what they all do")
    forms = {each.normalize for each in rules}
    lowercase = all(each.lowercase for each in rules)
    return TextRules(rules[0].tokens, lowercase, forms.pop() if len(forms) == 1 else None)


def _probabilities(table: BackoffTable, rules: TextRules, dev: TextSource) -> Array:
    """Of the known words alone: a small model's large <unk> would win it weight for nothing."""
    runs = scored_tokens(BackoffModel(table, rules, {}).packed(Layout()).open(), dev)
    return np.concatenate(
        [linear(logprobs[(orders > 0) & (ids != UNK)]) for ids, logprobs, orders in runs]
    )
