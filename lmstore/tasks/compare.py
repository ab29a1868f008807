"""The `compare` task: find which estimator suits a text best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lmstore import progress as bars
from lmstore.errors import OptionError, check_choice
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import ESTIMATORS
from lmstore.tasks.io.count_form import require_interpolated
from lmstore.tasks.io.options import Estimation, Resources, Storage, Tokenizing
from lmstore.tasks.io.unwritten import BackoffModel
from lmstore.tasks.reporting.evaluation import evaluate_source
from lmstore.tasks.training.counting import count_text
from lmstore.text.corpus import learn_rules
from lmstore.text.lists.labels import Labels
from lmstore.text.lists.replacements import Replacements
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList


@dataclass(frozen=True)
class Comparison:
    """How well one estimator did in `compare`."""

    smoothing: str
    """The estimator's name, as `train` takes it."""
    perplexity: float
    """Over all tokens. A large probability for <unk> lowers it, so results are not ranked by it."""
    perplexity_known: float
    """With the unknown words left out. They are the same words for every estimator."""
    bytes: int
    """The most that the model's file would take."""
    oov: int = 0
    """How many tokens of the dev text are unknown words."""


def compare(
    text: Text,
    dev: Text,
    order: int | None = None,
    *,
    smoothing: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    min_count: int | Sequence[int] | None = None,
    layout: str | None = None,
    bits: int | None = None,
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
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> list[Comparison]:
    """Train a model with each estimator, and return their Comparisons, the best first.

    The text is counted once, and no model is written. The ranking is by `perplexity_known`.

    Args:
        text: The training text. A file, a folder, a list of those, or an iterable of sentences,
            each a string or a list of tokens.
        dev: The held-out text to measure on, in any of the same forms. Nothing is fitted on it.
        order: The length of the longest n-grams, from 1 to 20. The default is 3.
        smoothing: The names of the estimators to try. The default is all that suit the layout.
        settings: Settings such as {"form": "backoff"}. Each goes to the estimators that take it.
        min_count: Drop n-grams that occur less often than this. A list has a count for each order,
            and its last stands for the rest: [1, 1, 2] drops the trigrams that occur once.
        layout: The layout to measure in: "fast" (the default), "compact" or "tiny".
        bits: Quantise each stored value to this many bits, from 4 to 16. Without `layout`, this
            chooses "compact".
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
        memory: The memory to stay within, in bytes or as a size such as "2G". The default is half
            of what is free. What does not fit goes to scratch files.
        threads: How many threads to use. The default is one for each core.
        temp_dir: The folder for scratch files. The default is the system's.
        progress: Whether to show progress on stderr.
    """
    min_counts = Estimation(order, min_count=min_count).min_counts()
    estimators = _estimators(
        [smoothing] if isinstance(smoothing, str) else smoothing, settings or {}
    )
    tokenizing = Tokenizing(
        tokens, lowercase, normalize, max_vocab, tokenizer, prose, labels, replace, language
    )
    rules, chosen = tokenizing.rules(encoding), Storage(layout, bits).chosen_layout()
    if chosen.is_tiny and not smoothing:
        estimators = [estimator for estimator in estimators if estimator.is_interpolated]
    for estimator in estimators if chosen.is_tiny else ():
        require_interpolated(estimator)
    dev_text = TextSource.held_out(dev, encoding, field)
    results = []
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        choice = tokenizing.word_choice(rules, vocab, encoding, min_counts[0])
        source = TextSource(text, encoding, field=field, if_plain="warn")
        rules = learn_rules(source, rules)
        counts = count_text(space, source, rules, len(min_counts), choice, [], False).table
        vocabulary = pack_vocabulary(counts.trie.words, chosen.is_small)
        for estimator in bars.steps("comparing", estimators):
            table, parameters = estimate(
                counts, estimator, min_counts, with_count_form=chosen.is_tiny
            )
            packed = BackoffModel(table, rules, {"parameters": parameters}).packed(
                chosen, None, vocabulary
            )
            found = evaluate_source(packed.open(), dev_text)
            results.append(
                Comparison(
                    estimator.name,
                    found.perplexity,
                    found.perplexity_known,
                    packed.file_bytes(),
                    found.oov,
                )
            )
    return sorted(results, key=lambda result: result.perplexity_known)


def _estimators(names: Sequence[str] | None, settings: Mapping[str, Any]) -> list[Estimator]:
    """Make the named estimators, or all of them, each with those of the settings that it takes."""
    estimators = []
    for name in names or ESTIMATORS:
        check_choice(Option("smoothing"), name, ESTIMATORS)
        kind = ESTIMATORS[name]
        taken = {key: value for key, value in settings.items() if kind.takes(key)}
        estimators.append(kind({k: v for k, v in taken.items() if v in kind.choices.get(k, [v])}))
    for key, value in settings.items():
        if not any(estimator.settings.get(key) == value for estimator in estimators):
            raise OptionError(
                Option("settings", key=key) + f" is {value!r}: none of these estimators takes that"
            )
    return estimators
