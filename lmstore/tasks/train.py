"""Text to a model file."""

import os
from collections.abc import Sequence

from lmstore import progress as bars
from lmstore.counting.counts import count_ngrams
from lmstore.errors import OptionError, check_range
from lmstore.layouts.choice import Layout
from lmstore.limits import MAX_ORDER, MAX_WORDS
from lmstore.output import StrPath, check_target
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.modified_kn import ModifiedKneserNey
from lmstore.tasks.budget import fit_size
from lmstore.tasks.files import Loaded, Summary
from lmstore.text.corpus import read_corpus
from lmstore.text.rules import TextRules
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList, read_word_list
from lmstore.workspace.budget import parse_size
from lmstore.workspace.space import Workspace


def train(
    text: Text,
    output: StrPath,
    order: int = 3,
    *,
    layout: str | None = None,
    bits: int | None = None,
    min_count: int | Sequence[int] = 1,
    max_size: int | str | None = None,
    dev: Text | None = None,
    vocab: WordList | None = None,
    max_vocab: int | None = None,
    tokens: str = "word",
    lowercase: bool = False,
    normalize: str | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> Summary:
    """Train on a path, paths or an iterable of sentences. The options are `lmstore train`'s."""
    check_range("--order", order, 1, MAX_ORDER)
    if max_vocab is not None:
        check_range("--max-vocab", max_vocab, 1, MAX_WORDS)
    min_counts = _min_counts(min_count, order)
    max_bytes = None if max_size is None else parse_size("--max-size", max_size)
    chosen = Layout.chosen(layout, bits, small=max_bytes is not None)
    rules = TextRules(tokens, lowercase, normalize).checked()
    space, source = Workspace(memory, threads, temp_dir), TextSource(text, encoding)
    dev_text = None if dev is None else TextSource(dev, encoding, rereadable=True)
    vocab_paths = [vocab] if isinstance(vocab, str | os.PathLike) else []
    check_target(output, [*source.paths, *vocab_paths, *(dev_text.paths if dev_text else [])])
    with bars.showing(progress):
        listed = None if vocab is None else read_word_list(vocab, rules, encoding)
        corpus = read_corpus(space, source, rules, listed, max_vocab, min_counts[0])
        estimator = ModifiedKneserNey()
        table, parameters = estimate(count_ngrams(space, corpus, order), estimator, min_counts)
        training = {
            "smoothing": estimator.name,
            "min_count": min_counts,
            "sentences": corpus.sentences,
            "tokens": corpus.tokens,
            "parameters": parameters,
        }
        model = Loaded(table, rules, training)
        if max_bytes is not None:
            return fit_size(model, chosen, max_bytes, dev_text, None).write(output)
        return model.draft(chosen).write(output)


def _min_counts(given: int | Sequence[int], order: int) -> list[int]:
    """The last count stands for the orders after it."""
    counts = list(given) if isinstance(given, Sequence) else [given]
    if not 1 <= len(counts) <= order:
        raise OptionError(f"--min-count takes one count for each order, up to {order} of them")
    for count in counts:
        check_range("--min-count (1 keeps everything)", count, 1, 2**32 - 1)
    if counts != sorted(counts):
        raise OptionError("--min-count must not fall as the order rises: n-grams need their parts")
    return [int(count) for count in counts + counts[-1:] * (order - len(counts))]
