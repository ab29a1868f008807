"""Text to a model file."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lmstore import progress as bars
from lmstore.errors import OptionError, check_range
from lmstore.layouts.counts import unpack_counts
from lmstore.limits import MAX_ORDER
from lmstore.models.clustering.classes import read_classes
from lmstore.models.recipe import Recipe, read_recipe
from lmstore.output import StrPath
from lmstore.smoothing.estimate import estimate, expand_min_counts
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import DEFAULT, make_estimator
from lmstore.store.reader import Store
from lmstore.tasks.budget import fit_size
from lmstore.tasks.counting import (
    Counted,
    choose_words,
    count_files,
    count_text,
    dev_ids,
    named_files,
    split_count_files,
    unigram_record,
)
from lmstore.tasks.drafts import Loaded, Summary
from lmstore.tasks.opening import store_at
from lmstore.tasks.train_recipe import train_recipe
from lmstore.tasks.writing import Target, format_by_suffix
from lmstore.text.corpus import read_corpus
from lmstore.text.rules import TextRules
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList
from lmstore.units import parse_size
from lmstore.workspace.space import Workspace

_DEFAULTS: dict[str, Any] = {
    "order": 3,
    "smoothing": DEFAULT,
    "settings": {},
    "min_count": [1],
    "max_vocab": None,
    "layout": None,
    "bits": None,
    **TextRules()._asdict(),
}


def train(
    text: Text | None,
    output: StrPath,
    order: int | None = None,
    *,
    smoothing: str | None = None,
    recipe: StrPath | None = None,
    settings: Mapping[str, Any] | None = None,
    min_count: int | Sequence[int] | None = None,
    dev: Text | None = None,
    layout: str | None = None,
    bits: int | None = None,
    max_size: int | str | None = None,
    vocab: WordList | None = None,
    max_vocab: int | None = None,
    tokens: str | None = None,
    lowercase: bool | None = None,
    normalize: str | None = None,
    encoding: str | None = None,
    counts: StrPath | Sequence[StrPath] | None = None,
    keep_counts: bool | None = None,
    update: StrPath | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Summary:
    """Train on a path, paths or an iterable of sentences. The options are `lmstore train`'s,
    with `settings` for --set. One left at None has its default, or its value in `update`."""
    given = {
        name: _plain(value)
        for name, value in locals().items()
        if name in _DEFAULTS and value is not None
    }
    count_paths = [counts] if isinstance(counts, str | os.PathLike) else list(counts or [])
    max_bytes = None if max_size is None else parse_size("--max-size", max_size)
    if recipe is not None and (update or count_paths or keep_counts or max_bytes is not None):
        raise OptionError(
            "--recipe does not go with --update, --counts, --keep-counts or --max-size"
        )
    if keep_counts and max_bytes is not None:
        raise OptionError("--keep-counts does not go with --max-size: counts outweigh the model")
    if text is None and update is None and not count_paths:
        raise OptionError("give the text to train on, --counts, or a model to --update")
    old = None if update is None else _updatable(update)
    options = _DEFAULTS | (_inherited(old, given, output) if old else {}) | given
    plan = _ngram_plan(options, given) if recipe is None else _recipe_plan(recipe, given)
    rules = TextRules(*(options[name] for name in TextRules._fields)).checked()

    space = Workspace(memory, threads, temp_dir)
    source = None if text is None else TextSource(text, encoding)
    dev_text = None if dev is None else TextSource(dev, encoding, rereadable=True)
    class_files = plan.class_files if isinstance(plan, Recipe) else []
    for path in class_files:
        read_classes(path, encoding)
    inputs = named_files(source, dev_text, vocab, recipe, *count_paths, *class_files)
    target = Target.named(
        output, options["layout"], options["bits"], max_bytes is not None, inputs=inputs
    )
    with bars.showing(progress), space.on_cluster(scheduler):
        least = int(np.min(options["min_count"]))
        choice = choose_words(vocab, options["max_vocab"], least, rules, encoding)
        if isinstance(plan, Recipe):
            if target.form != "lms":
                raise OptionError("a recipe's model has no exact ARPA form; name a .lms file")
            assert source
            corpus = read_corpus(space, source, rules, choice)
            held_out = dev_ids(dev_text, corpus.words, rules)
            return train_recipe(
                space, plan, corpus, held_out, rules, target.layout, encoding
            ).write(output)

        estimator, min_counts = plan
        source, found = split_count_files(source)
        earlier = []
        if old:
            _check_compatible(old, len(min_counts), rules)
            table, listed = unpack_counts(space, old, old.manifest.counts or {})
            earlier.append(table)
            choice = choice._replace(listed=choice.listed or listed)
        if count_paths + found:
            least_order = len(min_counts) if old or "order" in given else 1
            earlier.append(count_files(space, count_paths + found, encoding, rules, least_order))
            min_counts = min_counts[: earlier[-1].trie.order]
        keep = bool(old and max_bytes is None) if keep_counts is None else keep_counts
        keep = keep or target.form == "counts"
        counted = count_text(space, source, rules, len(min_counts), choice, earlier, keep)
        model = _estimated(counted, estimator, min_counts, rules, dev_text)
        model.training["max_vocab"] = choice.max_words
        del counted, earlier
        if max_bytes is not None:
            return fit_size(model, target.layout, max_bytes, dev_text, None).write(output)
        return target.write(model)


def _plain(value: Any) -> Any:
    """Numpy's numbers, tuples and paths, as the types that a recipe and a manifest hold."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _ngram_plan(
    options: Mapping[str, Any], given: Mapping[str, Any]
) -> tuple[Estimator, list[int]]:
    """The estimator, and a least count for each order."""
    check_range("--order", options["order"], 1, MAX_ORDER)
    estimator = make_estimator(options["smoothing"], options["settings"])
    for key in given.get("settings", {}):
        if int(key.partition(".")[2] or 0) > options["order"]:
            raise OptionError(f"--set {key}: the model has only {options['order']} orders")
    return estimator, expand_min_counts(options["min_count"], options["order"])


def _recipe_plan(recipe: StrPath, given: Mapping[str, Any]) -> Recipe:
    """--order, --smoothing and --min-count go to every component that has such a key."""
    flags = {name: given[name] for name in ("order", "smoothing", "min_count") if name in given}
    return read_recipe(recipe, flags | dict(given.get("settings", {})))


def _estimated(
    counted: Counted,
    estimator: Estimator,
    min_counts: list[int],
    rules: TextRules,
    dev: TextSource | None,
) -> Loaded:
    counts = counted.table
    table, parameters = estimate(
        counts, estimator, min_counts, dev_ids(dev, counts.trie.words, rules)
    )
    training = {
        "smoothing": estimator.name,
        "settings": estimator.settings,
        "min_count": min_counts,
        **unigram_record(counts.counts[1][:]),
        "parameters": parameters,
    }
    return Loaded(table, rules, training, counts=counted.kept)


def _updatable(path: StrPath) -> Store:
    store = store_at(path) or Store(path)
    if not store.manifest.counts:
        raise OptionError(f"{os.fspath(path)} holds no counts; train it with --keep-counts")
    return store


def _inherited(old: Store, given: Mapping[str, Any], output: StrPath) -> dict[str, Any]:
    """The old model's options, less those that the new ones make meaningless."""
    model, training = old.manifest.model, old.manifest.training
    options = {
        name: training.get(name, _DEFAULTS[name]) for name in ("smoothing", "settings", "max_vocab")
    }
    options |= old.manifest.text._asdict() | {"order": len(model["levels"])}
    options["min_count"] = training.get("min_count", [1])[: given.get("order")]
    if given.get("smoothing", options["smoothing"]) != options["smoothing"]:
        options["settings"] = {}
    if "layout" not in given and "bits" not in given and format_by_suffix(output, "lms") == "lms":
        options |= {"layout": model["layout"], "bits": model["bits"]}
    return options


def _check_compatible(old: Store, order: int, rules: TextRules) -> None:
    if order > (counted := len((old.manifest.counts or {})["levels"])):
        raise OptionError(
            f"{old.path} has counts up to order {counted}, so --order cannot be {order}"
        )
    if rules != old.manifest.text:
        raise OptionError(
            f"--tokens, --lowercase and --normalize must stay as they were in {old.path}"
        )
