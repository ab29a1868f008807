"""The bytes of a table: numbered sections, each a number, a map of characters or a list."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum, IntFlag, auto
from itertools import product


class Section(IntEnum):
    """The runtime's text/table.h has the same numbers."""

    SETTINGS = 0
    DECOMPOSITIONS = auto()
    COMPOSITIONS = auto()
    COMBINING_CLASSES = auto()
    CASING = auto()
    LOWER_CASE = auto()
    KINDS = auto()
    FORMS = auto()
    SPELLINGS = auto()
    ABBREVIATIONS = auto()
    PLAIN_WORDS = auto()
    STARTERS = auto()
    ELISIONS = auto()
    PREFIXES = auto()
    REPLACEMENTS = auto()
    NUMBERS = auto()


class Setting(IntFlag):
    """The bits of the number in `Section.SETTINGS`."""

    NORMALIZES = auto()
    COMPOSES = auto()
    LOWERS = auto()
    TURKIC = auto()
    PROSE = auto()
    KEEPS_SPACING = auto()
    SPELLS = auto()
    ONE_CASE = auto()
    ALREADY_SPACED = auto()
    DOTTED_ORDINALS = auto()


Sections = dict[Section, bytes]

_EXPLICIT_COUNT = 3


def varint(number: int) -> bytes:
    """A number in groups of seven bits, the lowest first."""
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def read_varint(data: bytes, at: int = 0) -> tuple[int, int]:
    """The number at a place, and the place after it."""
    if data[at] < 0x80:
        return data[at], at + 1
    higher, end = read_varint(data, at + 1)
    return data[at] & 0x7F | higher << 7, end


def pack_table(sections: Mapping[Section, bytes]) -> bytes:
    """Empty sections are left out."""
    return b"".join(
        varint(number) + varint(len(body)) + body
        for number, body in sorted(sections.items())
        if body
    )


def unpack_table(table: bytes) -> Sections:
    """The sections of a table that the runtime has accepted."""
    sections, at = {}, 0
    while at < len(table):
        number, at = read_varint(table, at)
        size, at = read_varint(table, at)
        sections[Section(number)], at = table[at : at + size], at + size
    return sections


def pack_list(entries: Iterable[str | Sequence[str]]) -> bytes:
    """Each entry is a key, or a key and further fields."""
    joined = (entry if isinstance(entry, str) else "\0".join(entry) for entry in entries)
    return b"".join(varint(len(entry)) + entry for entry in sorted(set(map(str.encode, joined))))


def pack_strings(mapping: Mapping[str, str]) -> bytes:
    """A map from characters to what replaces them."""
    return pack_map({ord(key): tuple(map(ord, value)) for key, value in mapping.items()})


def pack_map(mapping: Mapping[int, tuple[int, ...]]) -> bytes:
    """A map from code points to numbers, as runs of those that map alike."""
    items, packed = sorted(mapping.items()), bytearray()
    place, following, previous = 0, 0, [0, 0]
    while place < len(items):
        first, values = items[place]
        shapes = product((False, True), repeat=2)
        more, *shape = max((_run(items, place, *shape), *shape) for shape in shapes)
        alternates, advances = shape if more else (False, False)
        packed += varint(first - following)
        packed += varint(more << 4 | advances << 3 | alternates << 2 | min(len(values), 3))
        packed += varint(len(values)) if len(values) >= _EXPLICIT_COUNT else b""
        for number, value in enumerate(values):
            change, previous[number > 0] = value - previous[number > 0], value
            packed += varint(2 * change if change >= 0 else -2 * change - 1)
        place += more + 1
        following = items[place - 1][0] + 1
    return bytes(packed)


def unpack_map(packed: bytes) -> dict[int, tuple[int, ...]]:
    """The map that `pack_map` was given."""
    numbers, at = [], 0
    while at < len(packed):
        number, at = read_varint(packed, at)
        numbers.append(number)
    rest, mapping, following, previous = iter(numbers), {}, 0, [0, 0]
    for gap in rest:
        first, shape, values = following + gap, next(rest), []
        for number in range(next(rest) if shape & 3 == _EXPLICIT_COUNT else shape & 3):
            folded = next(rest)
            previous[number > 0] += ~(folded >> 1) if folded & 1 else folded >> 1
            values.append(previous[number > 0])
        step = 2 if shape & 4 else 1
        following = first + (shape >> 4) * step + 1
        for code in range(first, following, step):
            rise = code - first if shape & 8 else 0
            mapping[code] = (*(value + rise for value in values[:1]), *values[1:])
    return mapping


def _run(
    items: Sequence[tuple[int, tuple[int, ...]]], start: int, alternates: bool, advances: bool
) -> int:
    """How many of the items after `start` go on from it in this way."""
    first, values = items[start]
    if advances and not values:
        return 0
    for more in range(1, len(items) - start):
        distance = more << alternates
        expected = (values[0] + distance, *values[1:]) if advances else values
        if items[start + more] != (first + distance, expected):
            return more - 1
    return len(items) - start - 1
