"""The `merge` task: interpolate back-off models into one."""

import os
from collections.abc import Iterable, Sequence

import numpy as np

from lmstore.combined.agreement import checked_weights, shared_rules
from lmstore.errors import OptionError
from lmstore.foreign.union import on_one_trie
from lmstore.layouts.choice import Layout
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.smoothing.interpolate import fit_weights, interpolate
from lmstore.smoothing.table import linear
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.io.options import Resources, Storage
from lmstore.tasks.io.reading import load
from lmstore.tasks.io.unwritten import BackoffModel, Summary
from lmstore.tasks.io.writing import Target
from lmstore.tasks.reporting.evaluation import scored_tokens
from lmstore.tasks.training.counting import named_files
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
    """Interpolate back-off models into one file, and return a Summary of it.

    The result is exact for every n-gram that one of the models lists, and backs off for the rest.
    `mix` interpolates at query time instead, and takes models of any kind.

    Args:
        models: Two or more back-off models, each an open Model or a path, in any format.
        output: The file to write. It is a store, unless its suffix names another format.
        weights: A weight for each model. They are scaled to sum to 1, and are equal by default.
        dev: Held-out text to fit the weights on, in place of `weights`. A file, a folder, a list of
            those, or an iterable of sentences, each a string or a list of tokens.
        layout: How the file stores the model. "fast" is the quickest to query, "compact" is about
            half its size, and "tiny" about a tenth. "tiny" needs the counts of an interpolated
            model.
        bits: Quantise each stored value to this many bits, from 4 to 16. Without `layout`, this
            chooses "compact".
        field: If the text is in records (JSON Lines, CSV, TSV, Parquet or mappings), the field that
            holds it: a name, "a.b" if it is nested, or a column's number from 1.
        encoding: The encoding of `dev`, if it is not UTF-8.
        memory: The memory to stay within, in bytes or as a size such as "2G". The default is half
            of what is free. What does not fit goes to scratch files.
        threads: How many threads to use. The default is one for each core.
        temp_dir: The folder for scratch files. The default is the system's.
        progress: Whether to show progress on stderr.
    """
    models = [models] if isinstance(models, str | os.PathLike) else list(models)
    if len(models) < 2:
        raise OptionError("give at least two models to merge")
    if weights is not None and dev is not None:
        raise OptionError(
            "give " + Option("weights") + ", or " + Option("dev") + " to fit them on, and not both"
        )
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
    """Return the weights that suit the `dev` text best. The models must share one vocabulary."""
    return fit_weights(np.stack([_probabilities(model, dev) for model in models]))


def _probabilities(model: Model, dev: TextSource) -> Array:
    """Return the model's probability for each known word of the text.

    Unknown words are left out, or a small model would win weight just by its large probability for
    <unk>.
    """
    runs = scored_tokens(model, dev)
    return np.concatenate(
        [linear(logprobs[(orders > 0) & (ids != UNK)]) for ids, logprobs, orders in runs]
    )
