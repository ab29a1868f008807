"""A model's word classes, and the words that are most like a word."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lmstore.binding.source import Description
from lmstore.binding.store import Store
from lmstore.errors import OptionError, QueryError, check_range
from lmstore.messages import Option
from lmstore.predict.serving import serve
from lmstore.recipes.parts import read_numbers, read_values
from lmstore.smoothing.table import linear
from lmstore.tasks.io.model_files import ModelSource, store_at
from lmstore.tasks.open import as_model
from lmstore.tokens.special import BOS, EOS
from lmstore.workspace.column import chunks

# A smaller share of a soft class is not worth listing.
_LEAST_SHARE = 0.01


def classes(path: ModelSource, component: str | None = None) -> dict[str, dict[str, float]]:
    """Return the word classes of a model that was trained with a recipe that has them.

    The result maps each word, the most frequent first, to its classes and their shares, the largest
    first. Only an aggregate model gives a word more than one class.

    Args:
        path: A store, or an open Model.
        component: Whose classes to give, if several components have some. The default is the first.
    """
    store = store_at(path) or Store(path)
    found = {part["name"]: part for part in _components(store.manifest.model) if "classes" in part}
    if not found:
        raise OptionError(
            f"{store.path} has no classes; train with " + Option("recipe", ("class", "aggregate"))
        )
    if component not in (None, *found):
        raise OptionError(
            Option("component") + f" must be one of {', '.join(found)}, not {component!r}"
        )
    part, words = found[component or next(iter(found))], list(serve(store).vocab)
    if part["kind"] == "aggregate":
        rows = read_values(store, part["entering"]).reshape(len(words), -1)
        shares = [_largest_first(row.tolist()) for row in rows]
    else:
        names = part.get("class_names") or range(part["classes"]["most"] + 1)
        numbers = read_numbers(store, part["classes"])
        if numbers.max(initial=0) >= len(names):
            raise store.damaged("a class has no name")
        shares = [{str(names[number]): 1.0} for number in numbers]
    return {
        word: share
        for i, (word, share) in enumerate(zip(words, shares, strict=True))
        if i not in (BOS, EOS)
    }


def _largest_first(row: list[float]) -> dict[str, float]:
    least, ranked = min(_LEAST_SHARE, max(row)), sorted(enumerate(row), key=lambda pair: -pair[1])
    return {str(number): share for number, share in ranked if share >= least}


def _components(described: Any) -> Iterator[Description]:
    if isinstance(described, dict) and "kind" in described and "name" in described:
        yield described
    if isinstance(described, dict | list):
        for item in described.values() if isinstance(described, dict) else described:
            yield from _components(item)


def similar_words(
    model: ModelSource, word: str, k: int = 10, among: int = 4000
) -> list[tuple[str, float]]:
    """Return the words that are used most like a word, as (word, loss) pairs, the closest first.

    This is Ney's similarity. The loss is the log10 probability that a million tokens of the model's
    own text, seen as bigrams, would lose if the two words changed places.

    Args:
        model: An open Model, or the path of a model in any format that `convert` reads.
        word: A word of the model.
        k: How many words to return.
        among: Consider only this many of the most frequent words, up to 20,000.
    """
    check_range(Option("among"), among, 3, 20_000)
    model = as_model(model)
    if word not in model.vocab or (own := model.vocab.id(word)) in (BOS, EOS):
        raise QueryError(f"{word!r} is not among the model's words")
    ids = np.union1d(np.arange(min(among, len(model.vocab))), [own])
    states = [model.advance(model.start(bos=False), int(i))[1] for i in ids]
    # A sentence's end and the next one's start are one boundary.
    states[EOS], ids = model.start(), np.delete(ids, BOS)
    del states[BOS]
    logs = model.logprobs(states, ids=ids)
    pairs = np.empty_like(logs)
    for rows in chunks(len(ids), 256):
        pairs[rows] = linear(logs[rows])
    shares = np.full(len(ids), 1 / len(ids), np.float32)
    for _ in range(50):
        shares = shares @ pairs
        shares /= shares.sum()
    pairs *= shares[:, None]
    v = int(np.searchsorted(ids, own))
    # Where each word stands now: after any word, and before any word.
    staying = np.einsum("xw,xw->w", pairs, logs) + np.einsum("wy,wy->w", pairs, logs)
    others_for_it = pairs[:, v] @ logs + logs @ pairs[v]
    it_for_others = logs[:, v] @ pairs + pairs @ logs[v]
    losses = 1e6 * (staying[v] + staying - others_for_it - it_for_others)
    ranked = [i for i in np.argsort(losses, kind="stable") if i != v and ids[i] > EOS]
    return [(model.vocab.word(ids[i]), float(losses[i])) for i in ranked[: max(k, 0)]]
