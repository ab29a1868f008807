"""A store's manifest as typed values, checked once. See formats/store.md and recipes.md."""

from contextlib import suppress
from typing import Any, NamedTuple

from lmstore.layouts.source import Description
from lmstore.limits import MAX_BITS, MAX_ORDER, MAX_WORDS, MIN_BITS
from lmstore.store.format import ITEM_BYTES, VERSION
from lmstore.store.schema import (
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
from lmstore.text.rules import NORMAL_FORMS, TOKEN_KINDS, TextRules

_COUNT, _WIDTH, _WINDOW = whole(0, (1 << 32) - 1), whole(0, 32), whole(1, 8192)
_BITS = or_nil(whole(MIN_BITS, MAX_BITS))
_MOST_DEPTH = 100


class Manifest(NamedTuple):
    version: int
    arrays: dict[str, Description]
    text: TextRules
    vocabulary: Description
    model: Description
    counts: Description | None
    training: dict[str, Any]

    @property
    def backoff_model(self) -> Description | None:
        """The model's one trie, unless it is a recipe of more than an n-gram model."""
        if self.model["kind"] == "ngram":
            return self.model
        return self.model["root"]["table"] if self.model["root"]["kind"] == "ngram" else None


def read_arrays(given: Any) -> dict[str, Description]:
    """The part of a manifest that describes the container's arrays."""
    return record({"arrays": map_of(_ARRAY)})(given)["arrays"]


def read_manifest(given: Any, arrays: dict[str, Description]) -> Manifest:
    """Raise SchemaError for a value that this release does not know."""
    try:
        found = _MANIFEST(given)
    except RecursionError:
        raise SchemaError("is nested too deeply") from None
    if "counts" in found and found["model"]["kind"] != "ngram":
        raise SchemaError("has counts, which only a back-off model keeps")
    return Manifest(
        found["version"],
        arrays,
        TextRules(**found["text"]),
        found["vocabulary"],
        found["model"],
        found.get("counts"),
        found.get("training", {}),
    )


def _trie(**more: Rule) -> Rule:
    def layout(**keys: Rule) -> Rule:
        level = record({"ngrams": _COUNT, "logprob_bits": _WIDTH, "backoff_bits": _WIDTH, **keys})
        common = {"kind": one_of("ngram"), "bits": _BITS, "arrays": string}
        return record(
            {**common, "levels": list_of(level, 1, MAX_ORDER), **more}, {"linked": boolean}
        )

    fast = layout(slots=_COUNT, word_bits=_WIDTH, begin_bits=_WIDTH, size_bits=whole(0, 8))
    return chosen_by("layout", {"fast": fast, "compact": layout(usual=_COUNT)})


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
    """Whatever prints as JSON."""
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
        "layout": one_of("fast", "compact"),
        "bits": _BITS,
        "order": whole(1, MAX_ORDER),
        "root": _component,
    }
)
_ARRAY = record(
    {
        "type": one_of(*ITEM_BYTES),
        "length": whole(0, 1 << 60),
        "pieces": whole(0, 999_999),
        "padding": _COUNT,
        "crc32": _COUNT,
    }
)
_COUNTS_LEVEL = record(dict.fromkeys(["sizes", "ids", "counts"], one_of("u1", "u2", "u4", "u8")))
_MANIFEST = record(
    {
        "version": whole(1, VERSION),
        "text": record(
            {
                "tokens": one_of(*TOKEN_KINDS),
                "lowercase": boolean,
                "normalize": one_of(None, *NORMAL_FORMS),
            }
        ),
        "vocabulary": record(
            {
                "arrays": one_of("vocabulary"),
                "size": whole(3, MAX_WORDS),
                "hashed": whole(3, MAX_WORDS),
            }
        ),
        "model": chosen_by("kind", {"ngram": _trie(), "recipe": _RECIPE}),
    },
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
