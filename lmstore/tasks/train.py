"""Text to a model file."""

import os

from lmstore import progress as bars
from lmstore.counting.counts import count_ngrams
from lmstore.errors import check_range
from lmstore.limits import MAX_ORDER, MAX_WORDS
from lmstore.output import StrPath, check_target
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.modified_kn import ModifiedKneserNey
from lmstore.tasks.files import Loaded, Summary, save
from lmstore.text.corpus import read_corpus
from lmstore.text.rules import TextRules
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList, read_word_list
from lmstore.workspace.space import Workspace


def train(
    text: Text,
    output: StrPath,
    order: int = 3,
    *,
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
    rules = TextRules(tokens, lowercase, normalize).checked()
    space, source = Workspace(memory, threads, temp_dir), TextSource(text, encoding)
    check_target(
        output, [*source.paths, *([vocab] if isinstance(vocab, str | os.PathLike) else [])]
    )
    with bars.showing(progress):
        listed = None if vocab is None else read_word_list(vocab, rules, encoding)
        corpus = read_corpus(space, source, rules, listed, max_vocab)
        estimator = ModifiedKneserNey()
        table, parameters = estimate(count_ngrams(space, corpus, order), estimator)
        training = {
            "smoothing": estimator.name,
            "sentences": corpus.sentences,
            "tokens": corpus.tokens,
            "parameters": parameters,
        }
        return save(Loaded(table, rules, training), output)
