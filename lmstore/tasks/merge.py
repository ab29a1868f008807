"""Interpolate back-off models into one."""

import os
from collections.abc import Iterable, Sequence

import numpy as np

from lmstore.combined.agreement import checked_weights, shared_rules
from lmstore.errors import OptionError
from lmstore.foreign.union import on_one_trie
from lmstore.layouts.choice import Layout
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.smoothing.interpolate import fit_weights, interpolate
from lmstore.smoothing.table import linear
from lmstore.tasks.counting import named_files
from lmstore.tasks.evaluate import scored_tokens
from lmstore.tasks.opening import ModelSource
from lmstore.tasks.options import Resources, Storage
from lmstore.tasks.reading import load
from lmstore.tasks.unwritten import BackoffModel, Summary
from lmstore.tasks.writing import Target
from lmstore.text.sources import Text, TextSource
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
    shares = np.array(checked_weights(weights, len(models)))
    dev_text = None if dev is None else TextSource.held_out(dev, encoding, field)
    target = Target.named(output, Storage(layout, bits), inputs=named_files(dev_text))
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        loaded = [load(space, path) for path in models]
        rules = shared_rules([model.rules for model in loaded], "merged")
        tables = on_one_trie([model.table for model in loaded])
        del loaded
        if dev_text:
            alone = (BackoffModel(table, rules, {}).packed(Layout()).open() for table in tables)
            shares = fitted_weights(alone, dev_text)
        shares /= shares.sum()
        return target.write(
            BackoffModel(interpolate(tables, shares), rules, {"weights": shares.tolist()})
        )


def fitted_weights(models: Iterable[Model], dev: TextSource) -> Array:
    """The weights that suit the text best, for models that all have the same vocabulary."""
    return fit_weights(np.stack([_probabilities(model, dev) for model in models]))


def _probabilities(model: Model, dev: TextSource) -> Array:
    """Of the known words alone: a small model's large <unk> would win it weight for nothing."""
    runs = scored_tokens(model, dev)
    return np.concatenate(
        [linear(logprobs[(orders > 0) & (ids != UNK)]) for ids, logprobs, orders in runs]
    )
