"""Try the estimators on one set of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lmstore import progress as bars
from lmstore.errors import OptionError, check_choice, check_range
from lmstore.layouts.choice import Layout
from lmstore.layouts.vocabulary import pack_vocabulary
from lmstore.limits import MAX_ORDER
from lmstore.output import StrPath
from lmstore.smoothing.estimate import estimate, expand_min_counts
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import ESTIMATORS
from lmstore.tasks.counting import choose_words, count_text
from lmstore.tasks.drafts import Loaded
from lmstore.tasks.evaluate import evaluate_source
from lmstore.text.rules import TextRules
from lmstore.text.sources import Text, TextSource
from lmstore.text.vocabulary import WordList
from lmstore.workspace.space import Workspace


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
    order: int = 3,
    *,
    smoothing: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    min_count: int | Sequence[int] = 1,
    layout: str | None = None,
    bits: int | None = None,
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
) -> list[Comparison]:
    """Each estimator's result on `dev`, best first by `perplexity_known`. None is fitted on it."""
    check_range("--order", order, 1, MAX_ORDER)
    estimators = _estimators(
        [smoothing] if isinstance(smoothing, str) else smoothing, settings or {}
    )
    min_counts, chosen = expand_min_counts(min_count, order), Layout.chosen(layout, bits)
    rules = TextRules(tokens, lowercase, normalize).checked()
    space, dev_text = (
        Workspace(memory, threads, temp_dir),
        TextSource(dev, encoding, rereadable=True),
    )
    results = []
    with bars.showing(progress):
        choice = choose_words(vocab, max_vocab, min_counts[0], rules, encoding)
        counts = count_text(
            space, TextSource(text, encoding), rules, order, choice, [], False
        ).table
        vocabulary = pack_vocabulary(counts.trie.words, chosen.name == "compact")
        for estimator in bars.steps("comparing", estimators):
            table, parameters = estimate(counts, estimator, min_counts)
            draft = Loaded(table, rules, {"parameters": parameters}).draft(chosen, None, vocabulary)
            found = evaluate_source(draft.open(), dev_text)
            results.append(
                Comparison(
                    estimator.name,
                    found.perplexity,
                    found.perplexity_known,
                    draft.most_bytes(),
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
            raise OptionError(f"--set {key}={value}: none of these estimators takes that")
    return estimators
