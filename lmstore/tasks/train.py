"""Text to a model file."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.models.clustering.classes import read_classes
from lmstore.models.recipe import Recipe, read_recipe
from lmstore.output import StrPath
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import make_estimator
from lmstore.tasks.count_form import note_coverage, require_interpolated
from lmstore.tasks.counting import (
    Counted,
    count_files,
    count_text,
    dev_ids,
    named_files,
    split_count_files,
    unigram_record,
)
from lmstore.tasks.opening import ModelSource
from lmstore.tasks.options import Estimation, Resources, Storage, Tokenizing
from lmstore.tasks.recipe_size import fit_recipe
from lmstore.tasks.size_limit import fit_size
from lmstore.tasks.train_recipe import RecipeTraining
from lmstore.tasks.unwritten import BackoffModel, Summary
from lmstore.tasks.updating import Updated
from lmstore.tasks.writing import Target, format_by_suffix
from lmstore.text.corpus import read_corpus
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList, has_capitals_as_a_word
from lmstore.tokens.rules import TextRules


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
    tokenizer: StrPath | None = None,
    lowercase: bool | None = None,
    normalize: str | None = None,
    field: str | int | None = None,
    encoding: str | None = None,
    counts: StrPath | Sequence[StrPath] | None = None,
    keep_counts: bool | None = None,
    update: ModelSource | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Summary:
    """Train on files, folders, sentences or, with `field`, records.

    The options are `lmstore train`'s, with `settings` for --set. One left at None has its default,
    or its value in `update`.
    """
    estimation = Estimation(order, smoothing, settings, min_count)
    tokenizing = Tokenizing(tokens, lowercase, normalize, max_vocab, tokenizer)
    storage = Storage(layout, bits, max_size)
    count_paths = [counts] if isinstance(counts, str | os.PathLike) else list(counts or [])
    if recipe is not None and (update or count_paths or keep_counts):
        raise OptionError("--recipe does not go with --update, --counts or --keep-counts")
    if keep_counts and max_size is not None:
        raise OptionError("--keep-counts does not go with --max-size: counts outweigh the model")
    if text is None and update is None and not count_paths:
        raise OptionError("give the text to train on, --counts, or a model to --update")
    old = None if update is None else Updated.open(update)
    if old:
        estimation, tokenizing = old.estimation(estimation), old.tokenizing(tokenizing)
        storage = old.storage(storage) if format_by_suffix(output, "lms") == "lms" else storage
    plan = _NgramPlan.of(estimation, settings) if recipe is None else _read(recipe, estimation)
    rules = tokenizing.rules()

    source = None
    if text is not None:
        # With dev text, the field may be meant for that alone.
        source = TextSource(
            text, encoding, field=field, if_plain="refuse" if dev is None else "warn"
        )
    dev_text = None if dev is None else TextSource.held_out(dev, encoding, field)
    class_files = plan.class_files if isinstance(plan, Recipe) else []
    # Read now, so that a mistake in one is reported before the long work on the text.
    class_entries = {path: read_classes(path, encoding) for path in dict.fromkeys(class_files)}
    inputs = named_files(source, dev_text, vocab, tokenizer, recipe, *count_paths, *class_files)
    target = Target.named(output, storage, inputs=inputs)
    if target.layout.is_tiny and isinstance(plan, _NgramPlan):
        require_interpolated(plan.estimator)
    resources = Resources(memory, threads, temp_dir, progress)
    with resources.workspace() as space, space.on_cluster(scheduler):
        least = int(np.min(estimation.or_default("min_count")))
        earlier, listed, capitals_are_a_word = [], None, False
        if old:
            assert isinstance(plan, _NgramPlan)
            table, listed = old.counts(space, len(plan.min_counts), rules)
            earlier.append(table)
            capitals_are_a_word = any(map(has_capitals_as_a_word, (table.trie.words, listed)))
        choice = tokenizing.word_choice(vocab, encoding, least, capitals_are_a_word)
        if old and not old.kept and listed is not None and vocab is not None:
            warn(f"{old.store.path} counted the words outside its vocabulary as <unk>, for good")
        choice = choice._replace(listed=choice.listed or listed)
        if isinstance(plan, Recipe):
            if target.form != "lms":
                raise OptionError("a recipe's model has no exact ARPA form; name a .lms file")
            assert source
            corpus = read_corpus(space, source, rules, choice)
            held_out = dev_ids(dev_text, corpus.words, rules)
            runs = RecipeTraining(space, corpus, held_out, rules, class_entries)
            if max_size is not None:
                return fit_recipe(runs, plan, storage).write(output)
            return runs.train(plan, target.layout).write(output)

        estimator, min_counts = plan
        source, found = split_count_files(source)
        if count_paths + found:
            least_order = 1 if estimation.order is None else len(min_counts)
            earlier.append(count_files(space, count_paths + found, encoding, rules, least_order))
            min_counts = min_counts[: earlier[-1].trie.order]
        keep = bool(old and max_size is None) if keep_counts is None else keep_counts
        if keep_counts is None and old and not old.kept and target.layout.is_tiny:
            # It holds its own counts still, unless it is now to lose some.
            keep = keep and (max(min_counts) > 1 or choice.max_words is not None)
        keep = keep or target.form == "counts"
        counted = count_text(space, source, rules, len(min_counts), choice, earlier, keep)
        model = _estimated(counted, estimator, min_counts, rules, dev_text, storage.may_be_tiny)
        note_coverage(model.table, counted.table, choice, is_from_text=not earlier)
        model.training["max_vocab"] = choice.max_words
        del counted, earlier
        if max_size is not None:
            return fit_size(model, storage, dev_text, None).write(output)
        return target.write(model)


class _NgramPlan(NamedTuple):
    estimator: Estimator
    min_counts: list[int]

    @classmethod
    def of(cls, estimation: Estimation, new_settings: Mapping[str, Any] | None) -> "_NgramPlan":
        """An updated model's old settings may name orders that the new one lacks."""
        min_counts = estimation.min_counts()
        estimator = make_estimator(*map(estimation.or_default, ("smoothing", "settings")))
        for key in new_settings or ():
            if int(key.partition(".")[2] or 0) > len(min_counts):
                raise OptionError(f"--set {key}: the model has only {len(min_counts)} orders")
        return cls(estimator, min_counts)


def _read(recipe: StrPath, estimation: Estimation) -> Recipe:
    """The order, the smoothing and the least counts go to every component that has such a key."""
    changes = estimation.given()
    settings = changes.pop("settings", {})
    return read_recipe(recipe, changes | settings)


def _estimated(
    counted: Counted,
    estimator: Estimator,
    min_counts: list[int],
    rules: TextRules,
    dev: TextSource | None,
    with_count_form: bool,
) -> BackoffModel:
    counts = counted.table
    table, parameters = estimate(
        counts,
        estimator,
        min_counts,
        dev_ids(dev, counts.trie.words, rules),
        with_count_form=with_count_form,
    )
    training = {
        "smoothing": estimator.name,
        "settings": estimator.settings,
        "min_count": min_counts,
        **unigram_record(counts.counts[1][:]),
        "parameters": parameters,
    }
    return BackoffModel(table, rules, training, counts=counted.kept)
