"""The values in a user's file, to bytes and back. See formats/personal.md."""

from typing import Any, NamedTuple

import msgpack

from lmstore.binding._mapped import MappedModel
from lmstore.binding.schema import boolean, list_of, one_of, or_nil, real, record, string, whole
from lmstore.combined.personal._counts import MOST_COUNTED_ORDER, Counts
from lmstore.combined.personal._user import User
from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.text._words import Words
from lmstore.tokens.rules import NORMAL_FORMS, TextRules
from lmstore.tokens.special import SPECIAL_WORDS

FORMAT, VERSION = "lmstore personal", 1
LEAST_NGRAMS, MOST_NGRAMS = 100, 50_000_000

_SHARES = list_of(list_of(real(), 2, 2))
_HEAD = record(
    {
        "order": whole(2, MOST_COUNTED_ORDER),
        "max_ngrams": whole(LEAST_NGRAMS, MOST_NGRAMS),
        "text": record(
            {
                "tokens": one_of("word", "char", "subword"),
                "lowercase": boolean,
                "normalize": one_of(None, *NORMAL_FORMS),
                "tokenizer": or_nil(whole(0, 0xFFFFFFFF)),
            },
            {"language": string, "prose": boolean},
        ),
        "sizes": list_of(whole(0, 1 << 31)),
        "tokens": whole(0, 1 << 62),
        "clock": whole(0, 0xFFFF),
        "shares": _SHARES,
    }
)


class NewerVersionError(ValueError):
    """The file was written by a later release."""

    def __init__(self, version: int) -> None:
        super().__init__(version)
        self.version = version


class Settings(NamedTuple):
    order: int
    max_ngrams: int
    text: dict[str, Any]
    """How its words were made, as `described_text` gives it."""

    @property
    def tokens_per_tick(self) -> int:
        """The clock keeps pace with the limit, so that its 16 bits outlast any n-gram's worth."""
        return max(self.max_ngrams >> 10, 1)


class Entry(NamedTuple):
    """Part of one call: sentences as ids among `words`, or with no ids, words added by name."""

    words: Words
    ids: memoryview | None
    shares: list[list[float]] | None = None
    """As they were fitted afterwards; None if there was no base to fit them against."""

    @property
    def size(self) -> int:
        return len(self.words) if self.ids is None else len(self.ids)


def described_text(rules: TextRules) -> dict[str, Any]:
    return rules.described() | {"tokenizer": rules.subwords and rules.subwords.checksum}


def packed_snapshot(
    settings: Settings, user: User, words: list[bytes], sizes: list[int], ngrams: bytes
) -> dict[bytes, bytes]:
    head = {
        "format": FORMAT,
        "version": VERSION,
        **settings._asdict(),
        "sizes": sizes,
        "tokens": user.tokens,
        "clock": user.counts.clock,
        "shares": user.shares,
    }
    return {b"head": msgpack.packb(head), b"words": b"\n".join(words), b"ngrams": ngrams}


def unpacked_snapshot(
    snapshot: dict[bytes, Any], base: MappedModel | None
) -> tuple[Settings, User]:
    """Raises ValueError or SchemaError for a value that makes no sense."""
    given = _unpacked(snapshot[b"head"])
    if given.get("format") != FORMAT or not isinstance(given.get("version"), int):
        raise ValueError("its head is not that of a user's file")
    if given["version"] > VERSION:
        raise NewerVersionError(given["version"])
    head = _HEAD(given)
    settings = Settings(*(head[name] for name in Settings._fields))
    counts = Counts(settings.order, _words(snapshot[b"words"]), head["sizes"], snapshot[b"ngrams"])
    user = User(counts, base)
    counts.clock, user.tokens, user.shares = head["clock"], head["tokens"], head["shares"]
    user.tokens_per_tick = settings.tokens_per_tick
    return settings, user


def packed_entry(entry: Entry) -> bytes:
    ids = None if entry.ids is None else entry.ids.tobytes()
    return msgpack.packb({"words": b"\n".join(entry.words), "ids": ids, "shares": entry.shares})


def unpacked_entry(packed: memoryview) -> Entry:
    """Raises ValueError or SchemaError for a value that makes no sense."""
    given = _unpacked(packed)
    words, ids = given.get("words"), given.get("ids")
    if not isinstance(words, bytes) or not isinstance(ids, bytes | None) or len(ids or b"") % 4:
        raise ValueError("an entry of its log is malformed")
    shares = or_nil(_SHARES)(given.get("shares"))
    return Entry(_words(words), None if ids is None else memoryview(ids).cast("I"), shares)


def _unpacked(packed: memoryview) -> dict[str, Any]:
    try:
        value = msgpack.unpackb(packed)
    except (ValueError, TypeError, msgpack.UnpackException):
        value = None
    if not isinstance(value, dict):
        raise ValueError("one of its values is unreadable")
    return value


def _words(packed: bytes | memoryview) -> Words:
    listed = bytes(packed).split(b"\n")
    words = Words(listed)
    is_plain = tuple(listed[: len(SPECIAL_WORDS)]) == SPECIAL_WORDS and len(words) == len(listed)
    if not is_plain or not all(listed) or max(map(len, listed)) > MAX_TOKEN_BYTES:
        raise ValueError("a list of its words is malformed")
    return words
