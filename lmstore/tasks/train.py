"""The `train` task: count a text, estimate a model from the counts, and write it to a file."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lmstore.errors import OptionError, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.recipes.clustering.classes import read_classes
from lmstore.recipes.recipe import Recipe, read_recipe
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import make_estimator
from lmstore.tasks.budget.ngrams import fit_size
from lmstore.tasks.budget.recipes import fit_recipe
from lmstore.tasks.io.count_form import note_coverage, require_interpolated
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.io.options import Estimation, Resources, Storage, Tokenizing
from lmstore.tasks.io.unwritten import BackoffModel, Summary
from lmstore.tasks.io.writing import Target, format_by_suffix
from lmstore.tasks.training.counting import (
    Counted,
    count_files,
    count_text,
    dev_ids,
    named_files,
    split_count_files,
    unigram_record,
)
from lmstore.tasks.training.recipe import RecipeTraining
from lmstore.tasks.training.updating import Updated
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
    """Train a language model on a text, write it to a file, and return a Summary of that file.

    By default the model is a trigram with modified Kneser-Ney smoothing, in the fast layout. An
    option that is left at None has its default or, with `update`, the old model's value.

    Args:
        text: The training text, with one sentence a line. A file, a folder, a list of those, or an
            iterable of sentences, each a string or a list of tokens. It may be None if `counts` or
            `update` is given.
        output: The file to write. It is a store, unless its suffix names another format, as .arpa
            does.
        order: The length of the longest n-grams, from 1 to 20. The default is 3.
        smoothing: The estimator that turns counts into probabilities, such as "modified-kn" (the
            default), "katz" or "witten-bell". docs/estimators.md lists them all.
        recipe: Train a model of several components, such as word classes or a cache. This is the
            name of a built-in recipe, or the path of a TOML file. See docs/recipes.md.
        settings: Settings of the estimator or keys of the recipe, such as {"form": "backoff"}.
        min_count: Drop n-grams that occur less often than this. A list has a count for each order,
            and its last stands for the rest: [1, 1, 2] drops the trigrams that occur once.
        dev: Held-out text, in any form that `text` takes. Weights are fitted on it, and the choices
            for `max_size` are judged on it.
        layout: How the file stores the model. "fast" is the quickest to query, "compact" is about
            half its size, and "tiny" about a tenth. "tiny" needs the counts of an interpolated
            model.
        bits: Quantise each stored value to this many bits, from 4 to 16. Without `layout`, this
            chooses "compact".
        max_size: The most that the file may take, in bytes or as a size such as "10MB". The model
            is pruned and quantised to fit.
        vocab: The words that the model is to have, as a file or an iterable. Others become <unk>.
        max_vocab: Keep only this many of the most frequent words.
        tokens: What a token is: "word" (the default) or "char".
        tokenizer: A SentencePiece model or a tokenizer.json, whose subword pieces are then the
            tokens. The model keeps a copy.
        lowercase: Whether to lower-case the text. The model then does so to every query too.
        normalize: A Unicode form for the text and for every query: "NFC", "NFD", "NFKC" or "NFKD".
        field: If the text is in records (JSON Lines, CSV, TSV, Parquet or mappings), the field that
            holds it: a name, "a.b" if it is nested, or a column's number from 1.
        encoding: The encoding of the input files, if it is not UTF-8, or UTF-16 or UTF-32 with a
            byte-order mark.
        counts: One or more text files of n-gram counts, which are added to those of `text`.
        keep_counts: Whether to store the counts in the file too, for a later `update`.
        update: A model that has its counts. Training starts from those, and from its options.
        memory: The memory to stay within, in bytes or as a size such as "2G". The default is half
            of what is free. What does not fit goes to scratch files.
        threads: How many threads to use. The default is one for each core.
        temp_dir: The folder for scratch files. The default is the system's.
        progress: Whether to show progress on stderr.
        scheduler: The address of a Dask cluster to count on. Its workers must share `temp_dir`.
    """
    estimation = Estimation(order, smoothing, settings, min_count)
    tokenizing = Tokenizing(tokens, lowercase, normalize, max_vocab, tokenizer)
    storage = Storage(layout, bits, max_size)
    count_paths = [counts] if isinstance(counts, str | os.PathLike) else list(counts or [])
    if recipe is not None and (update or count_paths or keep_counts):
        raise OptionError(
            Option("recipe")
            + " does not go with "
            + Option("update")
            + ", "
            + Option("counts")
            + " or "
            + Option("keep_counts")
        )
    if keep_counts and max_size is not None:
        raise OptionError(
            Option("keep_counts")
            + " does not go with "
            + Option("max_size")
            + ": counts outweigh the model"
        )
    if text is None and update is None and not count_paths:
        raise OptionError(
            "give the text to train on, " + Option("counts") + ", or a model to " + Option("update")
        )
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
    """The estimator and the cut-offs of a plain n-gram model, as opposed to a recipe."""

    estimator: Estimator
    min_counts: list[int]

    @classmethod
    def of(cls, estimation: Estimation, new_settings: Mapping[str, Any] | None) -> "_NgramPlan":
        """Check the options and make the plan.

        Only `new_settings` are checked against the order, since an updated model's old settings may
        name orders that the new one lacks.
        """
        min_counts = estimation.min_counts()
        estimator = make_estimator(*map(estimation.or_default, ("smoothing", "settings")))
        for key in new_settings or ():
            if int(key.partition(".")[2] or 0) > len(min_counts):
                raise OptionError(
                    Option("settings", key=key) + f": the model has only {len(min_counts)} orders"
                )
        return cls(estimator, min_counts)


def _read(recipe: StrPath, estimation: Estimation) -> Recipe:
    """Read a recipe. The order, smoothing and cut-offs go to each component with such a key."""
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
