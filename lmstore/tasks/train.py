"""The `train` task: count a text, estimate a model from the counts, and write it to a file."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from lmstore.output import StrPath
from lmstore.recipes.recipe import Recipe
from lmstore.tasks.budget.ngrams import fit_size
from lmstore.tasks.budget.recipes import fit_recipe
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.io.options import Estimation, Resources, Storage, Tokenizing
from lmstore.tasks.io.unwritten import Summary
from lmstore.tasks.training.counting import dev_ids
from lmstore.tasks.training.job import Job, NgramPlan, TrainingOptions, prepare
from lmstore.tasks.training.ngrams import train_ngrams
from lmstore.tasks.training.recipe import RecipeTraining
from lmstore.text.corpus import read_corpus
from lmstore.text.lists.labels import Labels
from lmstore.text.lists.replacements import Replacements
from lmstore.text.sources import Text
from lmstore.text.vocabulary import WordList
from lmstore.workspace.space import Workspace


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
    prose: bool | None = None,
    labels: StrPath | Labels | None = None,
    replace: Replacements | None = None,
    language: str | None = None,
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
        text: The training text, with one sentence a line unless it is `prose`. A file, a folder, a
            list of those, or an iterable of sentences, each a string or a list of tokens. It may be
            None if `counts` or `update` is given.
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
        prose: Whether the text is raw prose, to be split into sentences, and punctuation from
            words. The model then does so to every query too. See docs/prose.md.
        labels: A recogniser's labels, as a file, a list or a mapping. The text is then prose, and
            is spelt as that recogniser spells.
        replace: Words of prose to replace, as a file or a mapping such as {"Mr.": "mister"}.
        language: A code such as "en". With `labels`, numbers are written out in that language.
            "tr" and "az" select their own casing.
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
    options = TrainingOptions(
        text=text,
        output=output,
        estimation=Estimation(order, smoothing, settings, min_count),
        tokenizing=Tokenizing(
            tokens, lowercase, normalize, max_vocab, tokenizer, prose, labels, replace, language
        ),
        storage=Storage(layout, bits, max_size),
        recipe=recipe,
        dev=dev,
        vocab=vocab,
        field=field,
        encoding=encoding,
        counts=[counts] if isinstance(counts, str | os.PathLike) else list(counts or []),
        keep_counts=keep_counts,
        update=update,
    )
    job = prepare(options)
    resources = Resources(memory, threads, temp_dir, progress)
    with resources.workspace() as space, space.on_cluster(scheduler):
        if isinstance(job.plan, Recipe):
            return _write_recipe(space, job, job.plan)
        return _write_ngrams(space, job, job.plan)


def _write_ngrams(space: Workspace, job: Job, plan: NgramPlan) -> Summary:
    model, storage = train_ngrams(space, job, plan), job.options.storage
    if storage.max_size is None:
        return job.target.write(model)
    return fit_size(model, storage, job.dev, None).write(job.options.output)


def _write_recipe(space: Workspace, job: Job, recipe: Recipe) -> Summary:
    assert job.text
    corpus = read_corpus(space, job.text, job.rules, job.word_choice())
    dev = dev_ids(job.dev, corpus.words, job.rules)
    runs = RecipeTraining(space, corpus, dev, job.rules, job.class_entries)
    if job.options.storage.max_size is None:
        return runs.train(recipe, job.target.layout).write(job.options.output)
    return fit_recipe(runs, recipe, job.options.storage).write(job.options.output)
