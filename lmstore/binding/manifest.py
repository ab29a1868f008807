"""A store's manifest as typed values. See formats/store.md and recipes.md.

The runtime checks what it serves: the arrays, the text rules, the vocabulary, every trie and every
component. The rules here are for what Python reads, in order to describe or rewrite a model.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import msgpack

from lmstore.binding.schema import (
    Rule,
    SchemaError,
    boolean,
    chosen_by,
    list_of,
    map_of,
    one_of,
    or_nil,
    pair,
    real,
    record,
    string,
    whole,
)
from lmstore.binding.source import ArraySource, Description
from lmstore.limits import MAX_BITS, MAX_ORDER, MAX_WORDS, MIN_BITS
from lmstore.tokens.rules import TextRules

_COUNT, _WIDTH, _WINDOW = whole(0, (1 << 32) - 1), whole(0, 32), whole(1, 8192)
_BITS = or_nil(whole(MIN_BITS, MAX_BITS))
_MOST_DEPTH = 100


class Manifest(NamedTuple):
    version: int
    text: TextRules
    model: Description
    counts: Description | None
    training: dict[str, Any]

    @property
    def backoff_model(self) -> Description | None:
        """The model's one trie, unless it is a recipe of more than an n-gram model."""
        if self.model["kind"] == "ngram":
            return self.model
        return self.model["root"]["table"] if self.model["root"]["kind"] == "ngram" else None


def unpacked(source: ArraySource, packed: bytes) -> dict[str, Any]:
    try:
        return msgpack.unpackb(packed, strict_map_key=False, unicode_errors="replace")
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise source.damaged("its manifest is unreadable") from None


def read_manifest(source: ArraySource, packed: bytes, text: TextRules) -> Manifest:
    """`text` is as the runtime found it, when it opened the same manifest."""
    given = unpacked(source, packed)
    try:
        found = _MANIFEST(given)
    except RecursionError:
        raise source.damaged("its manifest is nested too deeply") from None
    except SchemaError as error:
        raise source.damaged(f"in its manifest, {error}", maybe_newer=True) from None
    if "counts" in found and found["model"]["kind"] != "ngram":
        raise source.damaged("it has counts, which only a back-off model keeps")
    return Manifest(
        given["version"], text, found["model"], found.get("counts"), found.get("training", {})
    )


def _trie(**more: Rule) -> Rule:
    """It keeps the layout's own keys as they are, for the runtime to check."""
    levels = list_of(lambda level: level)
    keys = {"kind": one_of("ngram"), "layout": string, "bits": _BITS, "arrays": string}
    counts = record(dict.fromkeys(["predecessors", "whole", "listed"], boolean))
    return record({**keys, "levels": levels, **more}, {"linked": boolean, "counts": counts})


def _array(part: str, **keys: Rule) -> Rule:
    return record({"part": one_of(part), "array": string, "length": whole(0, 1 << 48), **keys})


def _component(value: Any) -> Description:
    return _COMPONENT(value)


def _kinds() -> dict[str, Rule]:
    trie, numbers = _trie(part=one_of("trie")), _array("numbers", most=_COUNT)
    values = _array("values", bits=_WIDTH, exact=boolean)

    def kind(optional: dict[str, Rule] | None = None, **required: Rule) -> Rule:
        return record(required, {"name": string, **(optional or {})})

    return {
        "ngram": kind(table=trie),
        "chain": kind(
            {"classes": numbers, "class_names": list_of(string), "shares": values},
            features=list_of(pair(whole(1, MAX_ORDER - 1), boolean), 0, MAX_ORDER - 1),
            table=trie,
        ),
        "aggregate": kind(classes=whole(1, 65535), entering=values, emitting=values),
        "mixed-order": kind(matrices=list_of(trie, 0, MAX_ORDER - 1), base=_component),
        "backoff": kind(table=trie, base=_component),
        "mixture": kind(
            {"gate": values}, components=list_of(_component, 1, 64), weights=list_of(real(), 1, 64)
        ),
        "cache": kind(
            {"stems": numbers, "shares": values}, context=whole(0, MAX_ORDER - 1), weights=numbers
        ),
        "class-cache": kind(base=_component, size=_WINDOW, window=_WINDOW, weights=values),
        "associations": kind(matrix=trie, weights=numbers),
        "domains": kind(
            base=_component,
            text=numbers,
            firsts=numbers,
            edges=numbers,
            combine=one_of("equal", "decay", "union"),
            weight=real(),
            domains=whole(1, 64),
            window=_WINDOW,
            decay=real(1e-9),
            factors=whole(1, 10),
        ),
    }


def _plain(value: Any, depth: int = 0) -> Any:
    """Check that a value holds only JSON's types, and is not nested too deeply."""
    if depth > _MOST_DEPTH:
        raise SchemaError("is nested too deeply")
    if isinstance(value, list | dict):
        inner = (list_of if isinstance(value, list) else map_of)(lambda v: _plain(v, depth + 1))
        return inner(value)
    if not isinstance(value, str | int | float | None):
        raise SchemaError("is no plain value")
    return value


def _training(value: Any) -> dict[str, Any]:
    """No score depends on this record, so an entry that makes no sense is only left out."""
    kept = {}
    for key, item in value.items() if isinstance(value, dict) else ():
        with suppress(SchemaError):
            _TRAINING_RULES.get(string(key), _plain)(item)
            kept[key] = _plain(item)
    return kept


_TRAINING_RULES: dict[str, Rule] = {
    **dict.fromkeys(["recipe", "smoothing", "imported"], string),
    **dict.fromkeys(["sentences", "tokens", "seen_words"], whole(0, 1 << 63)),
    "settings": map_of(_plain),
    "min_count": list_of(whole(1, (1 << 32) - 1), 1),
    "words_read": whole(0, 1 << 62),
    "unspelt": whole(0, 1 << 62),
    "max_vocab": or_nil(whole(1, MAX_WORDS)),
    "parameters": list_of(_plain),
    "weights": list_of(real()),
    "components": map_of(record({"kind": string}, {"weights": map_of(real())})),
    "special_words": record(
        {}, {word: one_of(None, word.upper()) for word in ("<unk>", "<s>", "</s>")}
    ),
}
_COMPONENT = chosen_by("kind", _kinds())
_RECIPE = record(
    {
        "layout": one_of("fast", "compact", "tiny"),
        "bits": _BITS,
        "order": whole(1, MAX_ORDER),
        "root": _component,
    }
)
_COUNTS_LEVEL = record(dict.fromkeys(["sizes", "ids", "counts"], one_of("u1", "u2", "u4", "u8")))
_MANIFEST = record(
    {"model": chosen_by("kind", {"ngram": _trie(), "recipe": _RECIPE})},
    {
        "counts": record(
            {
                "arrays": one_of("counts"),
                "listed": boolean,
                "levels": list_of(_COUNTS_LEVEL, 1, MAX_ORDER),
            }
        ),
        "training": _training,
    },
)
