"""The labels of an FST's arcs: new ones, or those of a symbol table that the user has."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmstore.errors import InputError, OptionError, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.smoothing.table import NEVER, BackoffTable
from lmstore.text._words import Words
from lmstore.text.blocks import after_last_line, decode_blocks
from lmstore.text.compression import display_name, read_chunks
from lmstore.text.vocabulary import SPECIALS
from lmstore.tokens.marks import END_PIECES
from lmstore.tokens.special import UNK, UNKNOWN_IN_CAPITALS, spell, unspell
from lmstore.tokens.subwords import unspelled
from lmstore.workspace.column import Array

EPSILON = b"<eps>"
DEFAULT_BACKOFF = "#0"
# OpenFst stops reading at a line of 8,096 bytes, and an arc's line has its word twice.
LONGEST_WORD = 4000
_MOST_LABEL = (1 << 31) - 1
# How SentencePiece and byte-level tokenizers start a word, and how WordPiece goes on with one.
_PIECE = re.compile("(\u2581|\u0120|##[a-z])".encode())
_LEAST_MARKED_SHARE = 0.1
_EPSILON = re.compile("<eps(ilon)?>|\N{GREEK SMALL LETTER EPSILON}".encode(), re.IGNORECASE)
_DISAMBIGUATION = re.compile(rb"#\d+")


@dataclass
class Labels:
    """Each word's label, by its id, as a number and as the text form prints it.

    A word whose number is 0 gets no arcs.
    """

    numbers: Array
    printed: Words
    backoff: int
    printed_backoff: bytes
    printed_epsilon: bytes
    stand_ins: int = 0
    """How many labels follow those of the words. They are the pieces that stand for <unk>."""
    sharers: int = 1
    """How many pieces share the probability of <unk>."""

    def symbol_table(self) -> Iterator[bytes]:
        yield EPSILON + b"\t0\n"
        yield b"".join(b"%s\t%d\n" % pair for pair in zip(self.printed, self.numbers, strict=True))
        if self.backoff:
            yield b"%s\t%d\n" % (self.printed_backoff, self.backoff)


def new_labels(spellings: list[bytes], backoff: str | int) -> Labels:
    """Number the words from 1, with the back-off label after them."""
    symbol = unspell(str(backoff))
    if len(symbol.split()) != 1 or symbol != symbol.strip():
        raise OptionError(
            Option("backoff_label") + f" must be one symbol, such as #0, not {backoff!r}"
        )
    for word in {EPSILON, symbol}.intersection(spellings):
        raise InputError(
            f"the word {spell(word)} is reserved in an FST; prune it with " + Option("vocab")
        )
    if len(longest := max(spellings, key=len)) > LONGEST_WORD:
        raise InputError(
            f"OpenFst cannot read a word of over {LONGEST_WORD:,} bytes, such as "
            f"'{spell(longest[:40])}...'; prune it with " + Option("vocab")
        )
    numbers = np.arange(1, len(spellings) + 1, dtype=np.int32)
    number = 0 if symbol == EPSILON else len(spellings) + 1
    return Labels(numbers, Words.exactly(spellings), number, symbol, EPSILON)


def listed_labels(
    table: BackoffTable,
    spellings: list[bytes],
    symbols: dict[bytes, int],
    name: str,
    backoff: str | int,
) -> Labels:
    """Number the words as a symbol table does. The text form then prints the numbers."""
    numbers = np.array([symbols.get(word, 0) for word in spellings], np.int32)
    numbers[UNK] = numbers[UNK] or symbols.get(b"<unk>") or symbols.get(UNKNOWN_IN_CAPITALS, 0)
    numbers[UNK + 1 : SPECIALS] = 0
    number, stand_ins, sharers = _backoff_number(symbols, name, backoff), list[int](), 1
    if are_pieces := _are_pieces(symbols):
        numbers[UNK] = 0
        stand_ins, sharers = _unseen_pieces(symbols, spellings[SPECIALS:], number)
    used = np.append(numbers[numbers > 0], number)
    if len(repeated := np.flatnonzero(np.diff(np.sort(used)) == 0)):
        raise InputError(
            f"{name}: the label {np.sort(used)[repeated[0]]} would stand for two words, or for a "
            "word and backing off"
        )
    wanted = spellings[SPECIALS:]
    if wanted and not numbers[SPECIALS:].any():
        raise InputError(f"{name} has none of the model's words; is it in the same case?")
    if not are_pieces and not numbers[UNK] and table.logprobs[1][:1][0] > NEVER:
        wanted.append(spellings[UNK])
    _warn_of_left_out(wanted, symbols, name)
    numbers = np.append(numbers, np.array(stand_ins, np.int32))
    printed = (b"%d" % (label or -word - 1) for word, label in enumerate(numbers.tolist()))
    return Labels(
        numbers, Words.exactly(printed), number, b"%d" % number, b"0", len(stand_ins), sharers
    )


def _are_pieces(symbols: dict[bytes, int]) -> bool:
    """Whether the table has a network's outputs, any of which a decoder may ask the FST for.

    Such a table gives 0 to the blank or to a piece, where one of words gives it to <eps>.
    """
    if any(number == 0 and not _EPSILON.fullmatch(symbol) for symbol, number in symbols.items()):
        return True
    return sum(map(bool, map(_PIECE.match, symbols))) > _LEAST_MARKED_SHARE * len(symbols)


def _unseen_pieces(
    symbols: dict[bytes, int], words: list[bytes], backoff: int
) -> tuple[list[int], int]:
    """The labels that the model has no word for, and how many ways `TokenIds` would share <unk>."""
    # k2 ends its table with symbols for its graphs.
    last = max((n for each, n in symbols.items() if not _DISAMBIGUATION.fullmatch(each)), default=0)
    unseen = {number for number in symbols.values() if number <= last}
    unseen -= {*map(symbols.get, words), symbols.get(EPSILON), backoff or None}
    end = next((symbols[piece] for piece in map(unspell, END_PIECES) if piece in symbols), None)
    unknown = symbols.get(b"<unk>")
    in_order = sorted(unseen - {0}, key=lambda number: (number != unknown, number))
    return in_order, max(len(unseen - {end}), 1)


def _warn_of_left_out(words: list[bytes], symbols: dict[bytes, int], name: str) -> None:
    for word in (word for word in words if symbols.get(word) == 0):
        warn(f"{name} numbers {spell(word)} 0, which is epsilon; the FST leaves out its n-grams")
    if lacking := [word for word in words if word not in symbols]:
        warn(
            f"{name} lacks {len(lacking):,} of the model's words, such as "
            f"'{spell(lacking[0])}'; the FST leaves out the n-grams that hold one"
        )


def _backoff_number(symbols: dict[bytes, int], name: str, backoff: str | int) -> int:
    """Digits mean a number, since a table of words or pieces often has them as symbols too."""
    symbol = unspell(str(backoff))
    if symbol.isdigit() and int(symbol) <= _MOST_LABEL:
        return int(symbol)
    if symbol not in symbols and symbol != EPSILON:
        raise InputError(
            f"{name} has no symbol {backoff}; give "
            + Option("backoff_label")
            + " another, or a number that it "
            f"does not use, such as {max(symbols.values()) + 1}"
        )
    return symbols.get(symbol, 0)


def read_symbol_table(path: StrPath, encoding: str | None = None) -> dict[bytes, int]:
    """The numbers of a file such as Kaldi's words.txt, which has a symbol and a number a line."""
    name, symbols = display_name(path), dict[bytes, int]()
    for block in decode_blocks(read_chunks(path), name, encoding, after_last_line, any_bytes=True):
        for line, fields in enumerate(map(bytes.split, block.text.split(b"\n")), block.line):
            if not fields:
                continue
            # A tokens.txt may list the space itself, which leaves only its number.
            if len(fields) == 1 and fields[0].isdigit():
                fields.insert(0, unspelled(int(fields[0][:99])))
            if len(fields) != 2 or not fields[1].isdigit() or int(fields[1][:99]) > _MOST_LABEL:
                raise InputError.at(name, line, "expected a symbol and its number, as in words.txt")
            if symbols.setdefault(fields[0], int(fields[1])) != int(fields[1]):
                raise InputError.at(name, line, f"'{spell(fields[0])}' has two numbers")
    if not symbols:
        raise InputError(f"{name} has no symbols; expected a symbol and its number on each line")
    return symbols
