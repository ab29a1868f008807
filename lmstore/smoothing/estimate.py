"""Run an estimator over a count table, from the lowest order up."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lmstore import progress
from lmstore.counting.counts import CountTable
from lmstore.counting.selection import Selection
from lmstore.errors import OptionError, check_range, warn
from lmstore.messages import Option
from lmstore.smoothing.count_form import CountForm, CountLevel
from lmstore.smoothing.estimator import Estimator, Events, Order
from lmstore.smoothing.table import BackoffTable, linear, log10
from lmstore.tokens.special import UNK
from lmstore.workspace.column import Array, Column

# Less than these is rounding error: in float64 arithmetic, and in a sum of float32 logarithms.
_NO_MASS, _NO_LOWER_MASS = 1e-10, 1e-5

# Words that occur so often on average are known well, however they are discounted.
_WELL_KNOWN = 100

_MIN_COUNT = Option("min_count")

# Is told of each fallback that an estimator needed, and at which orders.
FallbackHandler = Callable[[Estimator, str, set[int]], None]


def expand_min_counts(given: Any, order: int, subject: Option | str = _MIN_COUNT) -> list[int]:
    """Check the cut-offs, and return one for each order by repeating the last.

    `subject` is what an error calls them.
    """
    counts = list(given) if isinstance(given, list | tuple) else [given]
    if not 1 <= len(counts) <= order:
        raise OptionError(subject + f" takes one count for each order, up to {order} of them")
    for count in counts:
        check_range(subject + " (1 keeps everything)", count, 1, 2**32 - 1)
    if counts != sorted(counts):
        raise OptionError(subject + " must not fall as the order rises: n-grams need their parts")
    return [int(count) for count in counts + counts[-1:] * (order - len(counts))]


def warn_of_fallback(estimator: Estimator, what: str, orders: set[int]) -> None:
    warn(f"{estimator.name}, order {', '.join(map(str, sorted(orders)))}: {what}")


def estimate(
    counts: CountTable,
    estimator: Estimator,
    min_counts: list[int],
    dev: Array | None = None,
    on_fallback: FallbackHandler = warn_of_fallback,
    with_count_form: bool = False,
) -> tuple[BackoffTable, list[dict[str, Any]]]:
    """The model, and the parameters of each order.

    An n-gram seen less often than its order's `min_counts` is left out, and its mass goes to the
    back-off weight. Parameters and lower orders are still those of the full counts.
    """
    table, parameters = smooth_counts(
        counts, estimator, min_counts, dev, on_fallback, with_count_form
    )
    if keep := _frequent(counts, min_counts):
        selection = Selection(table.trie, keep)
        logprobs, backoffs = map(selection.apply, (table.logprobs, table.backoffs))
        form = table.count_form and table.count_form.selected(selection)
        table = BackoffTable(selection.trie, logprobs, backoffs, form)
    return table, parameters


def smooth_counts(
    counts: CountTable,
    estimator: Estimator,
    min_counts: list[int],
    dev: Array | None = None,
    on_fallback: FallbackHandler = warn_of_fallback,
    with_count_form: bool = False,
) -> tuple[BackoffTable, list[dict[str, Any]]]:
    """The rare n-grams are still in this table, with the scores that backing off gives them."""
    trie, keep = counts.trie, _frequent(counts, min_counts)
    table, parameters = BackoffTable(trie, {}, {}), []
    if with_count_form and estimator.is_interpolated:
        table.count_form = CountForm({}, estimator.counts_predecessors)
    estimator.prepare(counts, dev)
    for number in progress.steps("smoothing", trie.levels):
        own, lower = trie.space.together(
            partial(estimator.counts, counts, number), partial(_lower_logprobs, table, number)
        )
        order = Order(trie, number, own, lower)
        fitted = estimator.given(number)
        fitted = np.asarray(estimator.fit(order) if fitted is None else fitted).tolist()
        parameters.append({} if fitted is None else {estimator.parameter: fitted})
        contexts = len(trie.levels[number].starts) - 1
        scales = trie.space.column(np.float32, contexts) if table.count_form else None
        table.logprobs[number], weights = _smooth(
            order, estimator, fitted, keep.get(number), scales
        )
        if table.count_form and scales is not None:
            level = _count_level(order, partial(estimator.values, fitted=fitted), scales, weights)
            table.count_form.levels[number] = level
        if number > 1:
            table.backoffs[number - 1] = weights
    for what, orders in sorted(estimator.fallbacks.items()):
        if orders != {1} or not _has_no_rare_words(counts):
            on_fallback(estimator, what, orders)
    return table, parameters


def _has_no_rare_words(counts: CountTable) -> bool:
    """Whether the vocabulary was cut, or is an alphabet, so that its unigrams must fall back.

    More text would not help, and the higher orders do the work.
    """
    unigrams = counts.counts[1][:]
    return counts.trie.order > 1 and bool(unigrams[UNK] or unigrams.mean() >= _WELL_KNOWN)


def _lower_logprobs(table: BackoffTable, order: int) -> Column | None:
    return table.trie.from_suffixes(order, table.logprobs[order - 1]) if order > 1 else None


def _count_level(
    order: Order, values: Callable[[Array], Array], scales: Column, weights: Column
) -> CountLevel:
    if order.number > 1:
        return CountLevel(order.counts, lambda counts: values(counts.astype(np.float64)), scales)
    scale, floor = float(scales[:][0]), float(linear(weights[:])[0]) / (len(order.counts) - 1)
    return CountLevel(order.counts, lambda n: scale * values(n.astype(np.float64)) + floor, None)


def _frequent(counts: CountTable, min_counts: list[int]) -> dict[int, Column]:
    """Nothing, if all are kept. Rare words are the corpus's business, so unigrams all stay."""
    if max(min_counts[1:], default=1) == 1:
        return {}
    return {
        order: counts.trie.space.compute(
            np.bool_, partial(np.less_equal, least), counts.counts[order]
        )
        for order, least in enumerate([0, *min_counts[1:]], 1)
    }


def _smooth(
    order: Order, estimator: Estimator, fitted: Any, keep: Column | None, scales: Column | None
) -> tuple[Column, Column]:
    """The log probabilities and the weights. It fills in `scales`, if it is given any."""
    space, level = order.trie.space, order.trie.levels[order.number]
    logprobs = space.column(np.float32, len(level))
    weights = space.column(np.float32, len(level.starts) - 1)

    def smooth(events: Events) -> None:
        own = estimator.discounted(events, fitted)
        if keep is not None:
            own *= keep[events.span.ngrams]
        own, weight = _free_some_mass(events, own, estimator)
        if estimator.settings["form"] == "backoff":
            probabilities, weight = _back_off(events, own, weight, estimator)
        else:
            probabilities = own + events.siblings.spread(weight) * events.lower
        logprobs[events.span.ngrams] = np.minimum(log10(probabilities), 0)
        weights[events.span.contexts] = log10(weight)
        if scales is not None:
            # Any n-gram that keeps something shows its context's scale.
            kept = own > 0
            found = np.zeros(len(weight), np.float32)
            found[events.siblings.owners[kept]] = own[kept] / estimator.values(
                events.counts[kept], fitted
            )
            scales[events.span.contexts] = found

    for _ in order.map(smooth):
        pass
    return logprobs, weights


def _free_some_mass(events: Events, own: Array, estimator: Estimator) -> tuple[Array, Array]:
    """The discounted probabilities, and what each context has left over, which is never 0."""
    left_over = 1 - events.siblings.total(own)
    if (stingy := left_over < _NO_MASS).any():
        estimator.fall_back(events.order, "some contexts free no mass; they free 1 / (count + 1)")
        freed = np.where(stingy, 1 / (events.siblings.total(events.counts) + 1), 0)
        return own * events.siblings.spread(1 - freed), np.where(stingy, freed, left_over)
    return own, left_over


def _back_off(
    events: Events, own: Array, left_over: Array, estimator: Estimator
) -> tuple[Array, Array]:
    """Kneser and Ney's equations 1 and 2. An n-gram that keeps nothing counts as unseen."""
    unseen = 1 - events.siblings.total(events.lower * (own > 0))
    full = unseen < (_NO_LOWER_MASS if events.order.number > 1 else _NO_MASS)
    if full.any():
        estimator.fall_back(
            events.order, "some contexts leave no word to back off to; they interpolate"
        )
    weight = left_over / np.where(full, 1, unseen)
    shares = (own == 0) | events.siblings.spread(full)
    return own + shares * events.siblings.spread(weight) * events.lower, weight
