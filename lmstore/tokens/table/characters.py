"""What each character is to prose, and the one form of each kind of quote, dash and space."""

import unicodedata
from enum import IntEnum
from functools import cache

from lmstore.tokens.table.sections import pack_map, pack_strings


class Kind(IntEnum):
    """The runtime's text/table.h has the same numbers, and says what they mean."""

    LETTER, CASED, DIGIT, MARK = 0, 1, 2, 3
    UNSPACED, SPACE, PUNCTUATION, OPENER, CLOSER, COMMA, STOP, SYMBOL, PICTURE = range(5, 14)


UNSPACED_LETTERS = (
    "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Tibetan, Burmese and Khmer
    "\u3005-\u3007\u3040-\u30ff\u31f0-\u31ff\u3400-\u9fff\uf900-\ufaff\uff66-\uff9f"
    "\U00020000-\U0003ffff"
)

_NAMED_KINDS = {
    Kind.STOP: ".!?\u0589\u061f\u06d4\u0964\u0965\u0f0d\u104b\u1362\u1367\u17d4\u203c\u2047\u2048"
    "\u2049\u3002\uff01\uff0e\uff1f\uff61",
    Kind.COMMA: ",:;\xb7\u055d\u060c\u061b\u104a\u1363\u1364\u3001\uff0c\uff1a\uff1b\uff64",
    Kind.OPENER: "\xa1\xbf",
    Kind.SYMBOL: "#%&+=@\xa7\xb0\xb1\xd7\xf7\u066a\u2030\uff05",
    Kind.PUNCTUATION: "<>^|~",
    # The zero-width joiners.
    Kind.MARK: "\u200c\u200d",
}
# Blocks that are all of one kind, the later over the earlier. That keeps the table small, and suits
# characters that a later Unicode adds. The rarer scripts' own marks count as their letters.
_BLOCKS = [
    (0x07C0, 0x08FF, Kind.LETTER),
    (0x1400, 0x177F, Kind.LETTER),
    (0x1800, 0x1CFF, Kind.LETTER),
    (0x1D00, 0x1DBF, Kind.CASED),
    (0x1F00, 0x1FFF, Kind.CASED),
    (0x2070, 0x209F, Kind.DIGIT),
    (0x2100, 0x214F, Kind.SYMBOL),
    (0x2150, 0x218F, Kind.DIGIT),
    (0x2190, 0x2BFF, Kind.PICTURE),
    (0x2200, 0x22FF, Kind.SYMBOL),
    (0x2C00, 0x2DFF, Kind.LETTER),
    (0x2E00, 0x2FFF, Kind.PUNCTUATION),
    (0x3020, 0x303F, Kind.PUNCTUATION),
    (0x3100, 0x31EF, Kind.LETTER),
    (0x3200, 0x33FF, Kind.PICTURE),
    (0xA000, 0xF8FF, Kind.LETTER),
    (0xA640, 0xA7FF, Kind.CASED),
    (0xFB1D, 0xFDFF, Kind.LETTER),
    (0xFE30, 0xFE6F, Kind.PUNCTUATION),
    (0x10D0, 0x10FF, Kind.LETTER),
    (0x1F000, 0x1FAFF, Kind.PICTURE),
    (0x1F3FB, 0x1F3FF, Kind.MARK),
    (0xE0000, 0xE01EF, Kind.MARK),
]
_SHARED_MARKS = (0x300, 0x36F), (0x1DC0, 0x1DFF), (0x20D0, 0x20FF), (0xFE00, 0xFE2F)
_CATEGORIES = {
    **dict.fromkeys(["Lu", "Ll", "Lt"], Kind.CASED),
    **dict.fromkeys(["Nd", "No"], Kind.DIGIT),
    **dict.fromkeys(["Pc", "Pd", "Pi", "Pf", "Po", "Sk", "Sm"], Kind.PUNCTUATION),
    **dict.fromkeys(["Cc", "Zs", "Zl", "Zp"], Kind.SPACE),
    "Ps": Kind.OPENER,
    "Pe": Kind.CLOSER,
    "Sc": Kind.SYMBOL,
    "So": Kind.PICTURE,
}

_FORMS = {
    '"': "\xab\xbb\u05f4\u201c\u201d\u201e\u201f\u2033\u2039\u203a\u300c\u300d\u300e\u300f"
    "\u301d\u301e\u301f\uff02",
    "'": "`\xb4\u02bc\u05f3\u2018\u2019\u201a\u201b\u2032\uff07",
    "-": "\u05be\u2010\u2011\u2212",
    "\u2014": "\u2012\u2013\u2015\u2e3a\u2e3b",
    "...": "\u2026",
    " ": "\x85\xa0\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200C))),
    # What lms_unwrap leaves of a line's end, the soft hyphen, Arabic's stretch, and unseen marks.
    "": "\x1f\xad\u061c\u0640\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068"
    "\u2069\ufeff",
}
FORMS = {variant: form for form, variants in _FORMS.items() for variant in variants}


@cache
def kinds() -> dict[int, Kind]:
    """The kind of each code point that is no plain letter."""
    ends = zip(UNSPACED_LETTERS[::3], UNSPACED_LETTERS[2::3], strict=True)
    unspaced = [range(ord(first), ord(last) + 1) for first, last in ends]
    shared_marks = {code for first, last in _SHARED_MARKS for code in range(first, last + 1)}
    found, kind = {}, Kind.LETTER
    for code in [*range(0x3400), *range(0xF900, 0x10000)]:
        category = unicodedata.category(chr(code))
        # An unassigned code point, or a modifier letter, goes with the one before it.
        if category != "Cn" and not (category == "Lm" and kind == Kind.CASED):
            kind = _CATEGORIES.get(category, Kind.LETTER)
        found[code] = Kind.MARK if code in shared_marks else kind
    for block in unspaced:
        for code in block:
            if found.get(code, Kind.LETTER) == Kind.LETTER:
                is_mark = code < 0x3100 and unicodedata.category(chr(code)).startswith("M")
                found[code] = Kind.MARK if is_mark else Kind.UNSPACED
    for first, last, kind in _BLOCKS:
        found |= dict.fromkeys(range(first, last + 1), kind)
    found |= {ord(each): kind for kind, named in _NAMED_KINDS.items() for each in named}
    return {code: kind for code, kind in found.items() if kind != Kind.LETTER}


@cache
def kinds_section() -> bytes:
    """The kinds, as a table has them."""
    return pack_map({code: (kind,) for code, kind in kinds().items()})


def forms_section() -> bytes:
    """The forms, as a table has them."""
    return pack_strings(FORMS)
