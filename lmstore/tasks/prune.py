"""The `prune` task: make a smaller model from a larger one."""

import math
from dataclasses import replace

import numpy as np

from lmstore.errors import OptionError, check_range, warn
from lmstore.layouts.choice import Layout
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.smoothing.prune import Weighed, worth_keeping
from lmstore.smoothing.prune_counts import pruned
from lmstore.smoothing.table import BackoffTable
from lmstore.tasks.budget.ngrams import fit_size
from lmstore.tasks.budget.recipes import repack_recipe
from lmstore.tasks.io.count_form import with_count_form
from lmstore.tasks.io.model_files import ModelSource, store_at
from lmstore.tasks.io.options import Resources, Storage
from lmstore.tasks.io.reading import load
from lmstore.tasks.io.unwritten import Summary
from lmstore.tasks.io.writing import Target
from lmstore.tasks.training.counting import named_files
from lmstore.text.lists.vocabularies import read_word_list
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import SPECIALS, WordList, has_capitals_as_a_word

_TINY_KEEPS_ITS_WORDS = Option("vocab") + " cannot drop words from the tiny layout"


def prune(
    model: ModelSource,
    output: StrPath,
    *,
    threshold: float | None = None,
    vocab: WordList | None = None,
    order: int | None = None,
    max_size: int | str | None = None,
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
    """Write a smaller version of a model, and return a Summary of the new file.

    Give at least one of `threshold`, `vocab`, `order` and `max_size`. Without `layout`, `bits` or
    `max_size`, a store keeps its own layout and bits. A recipe's model can only be repacked, by
    `max_size`.

    Args:
        model: An open Model, or the path of a model in any format that `convert` reads.
        output: The file to write. It is a store, unless its suffix names another format.
        threshold: Drop each n-gram that lowers the perplexity by less than this share, such as
            1e-7.
        vocab: The words to keep, as a file or an iterable. Others become <unk>.
        order: Drop the n-grams that are longer than this.
        max_size: The most that the file may take, in bytes or as a size such as "10MB".
        dev: Held-out text on which the choices for `max_size` are judged. A file, a folder, a list
            of those, or an iterable of sentences, each a string or a list of tokens.
        layout: How the file stores the model. "fast" is the quickest to query, "compact" is about
            half its size, and "tiny" about a tenth. "tiny" needs the counts of an interpolated
            model.
        bits: Quantise each stored value to this many bits, from 4 to 16. Without `layout`, this
            chooses "compact".
        field: If the text is in records (JSON Lines, CSV, TSV, Parquet or mappings), the field that
            holds it: a name, "a.b" if it is nested, or a column's number from 1.
        encoding: The encoding of `dev` and `vocab`, if it is not UTF-8.
        memory: The memory to stay within, in bytes or as a size such as "2G". The default is half
            of what is free. What does not fit goes to scratch files.
        threads: How many threads to use. The default is one for each core.
        temp_dir: The folder for scratch files. The default is the system's.
        progress: Whether to show progress on stderr.
    """
    if threshold is None and vocab is None and order is None and max_size is None:
        raise OptionError(
            "say what to prune by: "
            + Option("threshold")
            + ", "
            + Option("vocab")
            + ", "
            + Option("order")
            + " or "
            + Option("max_size")
        )
    if threshold is not None and not 0 <= threshold < math.inf:
        raise OptionError(
            Option("threshold") + f" must be 0 or more, such as 1e-7, not {threshold}"
        )
    storage = Storage(layout, bits, max_size)
    dev_text = None if dev is None else TextSource.held_out(dev, encoding, field)
    target = Target.named(output, storage, inputs=named_files(dev_text, vocab))
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        is_by_size_alone = threshold is None and vocab is None and order is None
        if is_by_size_alone and (store := store_at(model)) and not store.manifest.backoff_model:
            return repack_recipe(space, store, storage).write(output)
        loaded = load(space, model)
        trie = loaded.table.trie
        if order is not None:
            check_range(Option("order"), order, 1, trie.order)
        words = np.ones(len(trie.words), np.bool_)
        if vocab is not None:
            listed = read_word_list(
                vocab, loaded.rules, encoding, has_capitals_as_a_word(trie.words)
            )
            words = trie.words.ids_in(listed) >= 0
            matched = np.count_nonzero(words[SPECIALS:])
            if 10 * matched < min(len(listed), len(words)) - SPECIALS:
                warn(
                    f"only {matched:,} of the model's words are in "
                    + Option("vocab")
                    + ", and the others become <unk>; is it one word a line, in the model's "
                    "spelling and case?"
                )

        layout_used = (None if storage.given() else loaded.layout) or target.layout
        if layout_used.is_tiny and not words.all():
            if layout is not None:
                raise OptionError(
                    _TINY_KEEPS_ITS_WORDS
                    + "; use "
                    + Option("layout", "compact")
                    + ", or train again"
                )
            warn(_TINY_KEEPS_ITS_WORDS + ", so the result is compact")
            layout_used = Layout("compact")
        is_cut = threshold or not words.all() or (order or trie.order) < trie.order
        if layout_used.is_tiny or (storage.may_be_tiny and not is_cut):
            loaded = with_count_form(loaded, is_needed=layout_used.is_tiny)

        weighed = None
        if is_cut:
            if layout_used.is_tiny:
                table = _tiny_cut(loaded.table, threshold or 0, order or trie.order)
            else:
                weighed = Weighed.of(loaded.table).restricted(words, order or trie.order)
                if threshold:
                    weighed = weighed.above(threshold, weighed.worth())
                table = weighed.table
            record = {"threshold": float(threshold or 0), "ngrams_before": sum(trie.sizes)}
            loaded = loaded.cut_to(table)
            loaded.training["pruned"] = record
            loaded.training.pop("budget", None)
        loaded.counts = None
        if max_size is not None:
            return fit_size(loaded, storage, dev_text, weighed).write(output)
        return replace(target, layout=layout_used).write(loaded)


def _tiny_cut(table: BackoffTable, threshold: float, order: int) -> BackoffTable:
    """Prune a model by way of its counts, which are what the tiny layout stores."""
    if not threshold:
        # Whole orders go, so no n-gram needs to be weighed.
        keep = {
            length: table.trie.space.compute(np.bool_, np.ones_like, table.logprobs[length])
            for length in range(1, order + 1)
        }
        return pruned(table, keep)
    every_word = np.ones(len(table.trie.words), np.bool_)
    worth = Weighed.of(table).restricted(every_word, order).worth()
    return pruned(table, worth_keeping(table.trie, threshold, worth))
