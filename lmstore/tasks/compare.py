"""Try the estimators on one set of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lmstore import progress as bars
from lmstore.errors import OptionError, check_choice
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.output import StrPath
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import ESTIMATORS
from lmstore.tasks.count_form import require_interpolated
from lmstore.tasks.counting import count_text
from lmstore.tasks.evaluate import evaluate_source
from lmstore.tasks.options import Estimation, Resources, Storage, Tokenizing
from lmstore.tasks.unwritten import BackoffModel
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList


@dataclass(frozen=True)
class Comparison:
    smoothing: str
    perplexity: float
    """Over all tokens. A large probability for <unk> lowers it, so it does not rank."""
    perplexity_known: float
    """With the unknown words, which are the same for every estimator, left out."""
    bytes: int
    """The model file is no larger than this."""
    oov: int = 0
    """The unknown words in the dev text."""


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
    field: str | int | None = None,
    encoding: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    progress: bool = False,
) -> list[Comparison]:
    """Each estimator's result on `dev`, best first by `perplexity_known`. None is fitted on it."""
    min_counts = Estimation(order, min_count=min_count).min_counts()
    estimators = _estimators(
        [smoothing] if isinstance(smoothing, str) else smoothing, settings or {}
    )
    tokenizing = Tokenizing(tokens, lowercase, normalize, max_vocab, tokenizer)
    rules, chosen = tokenizing.rules(), Storage(layout, bits).chosen_layout()
    if chosen.is_tiny and not smoothing:
        estimators = [estimator for estimator in estimators if estimator.is_interpolated]
    for estimator in estimators if chosen.is_tiny else ():
        require_interpolated(estimator)
    dev_text = TextSource.held_out(dev, encoding, field)
    results = []
    with Resources(memory, threads, temp_dir, progress).workspace() as space:
        choice = tokenizing.word_choice(vocab, encoding, min_counts[0])
        source = TextSource(text, encoding, field=field, if_plain="warn")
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
    """Each gets the settings that it takes."""
    estimators = []
    for name in names or ESTIMATORS:
        check_choice("--smoothing", name, ESTIMATORS)
        kind = ESTIMATORS[name]
        taken = {key: value for key, value in settings.items() if kind.takes(key)}
        estimators.append(kind({k: v for k, v in taken.items() if v in kind.choices.get(k, [v])}))
    for key, value in settings.items():
        if not any(estimator.settings.get(key) == value for estimator in estimators):
            raise OptionError(f"--set {key} is {value!r}: none of these estimators takes that")
    return estimators
