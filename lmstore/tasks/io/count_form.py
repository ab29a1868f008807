"""Give a model the count form that the tiny layout stores."""

from dataclasses import replace

import numpy as np

from lmstore.counting.combine import combine
from lmstore.counting.counts import CountTable
from lmstore.errors import OptionError
from lmstore.layouts.choice import NO_COUNTS
from lmstore.layouts.counts import unpack_counts
from lmstore.messages import Option
from lmstore.smoothing.estimate import estimate, expand_min_counts
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import DEFAULT, make_estimator
from lmstore.smoothing.from_counts import text_counts
from lmstore.smoothing.table import BackoffTable
from lmstore.tasks.io.unwritten import BackoffModel
from lmstore.text.vocabulary import WordChoice, has_capitals_as_a_word
from lmstore.workspace.column import chunks


def require_interpolated(estimator: Estimator) -> None:
    """Raise OptionError if the estimator backs off, since the tiny layout cannot store that."""
    if not estimator.is_interpolated:
        raise OptionError(
            f"the tiny layout needs an interpolated model, and this {estimator.name} backs off; "
            "use " + Option("layout", "compact") + ", or train with the setting form=interpolated"
        )


def note_coverage(
    table: BackoffTable, counts: CountTable, choice: WordChoice, is_from_text: bool
) -> None:
    """Record whether the table's count form can stand in for kept counts."""
    if form := table.count_form:
        form.is_listed = choice.listed is not None
        form.is_whole = (
            table.trie is counts.trie
            and choice.max_words is None
            and choice.min_count == 1
            and (is_from_text or _are_equal(counts, text_counts(table.trie, form)))
        )


def _are_equal(one: CountTable, other: CountTable) -> bool:
    """Whether two tables have the same counts.

    Those rebuilt from a count form may differ, if the originals came with a cut-off and so do not
    add up from order to order.
    """
    return all(
        np.array_equal(column[where], other.counts[order][where])
        for order, column in one.counts.items()
        for where in chunks(len(column))
    )


def with_count_form(model: BackoffModel, is_needed: bool = True) -> BackoffModel:
    """Return the model with a count form, estimating it again from its kept counts if need be.

    If that cannot be done, it is an error only if `is_needed`.
    """
    if model.table.count_form or not (model.counts or is_needed):
        return model
    if not model.counts:
        raise OptionError(NO_COUNTS)
    training, order = model.training, model.table.trie.order
    estimator = _as_fitted(model)
    if not (estimator.is_interpolated or is_needed):
        return model
    require_interpolated(estimator)
    min_counts = expand_min_counts(training.get("min_count", [1])[:order], order)
    kept, listed = unpack_counts(model.table.trie.space, model.counts, model.counts.description)
    has_capitals = has_capitals_as_a_word(kept.trie.words)
    choice = WordChoice(listed, training.get("max_vocab"), min_counts[0], has_capitals)
    counts = combine([kept], order, choice)
    table, _ = estimate(counts, estimator, min_counts, with_count_form=True)
    note_coverage(table, counts, choice, is_from_text=False)
    return replace(model, table=table)


def _as_fitted(model: BackoffModel) -> Estimator:
    """The model's estimator with the parameters that it found, perhaps on dev text."""
    name, settings = model.training.get("smoothing", DEFAULT), model.training.get("settings", {})
    found = {
        f"{key}.{order}": value
        for order, parameters in enumerate(model.training.get("parameters", []), 1)
        if isinstance(parameters, dict)
        for key, value in parameters.items()
    }
    return make_estimator(name, settings | found)
