"""Read Kaldi's lattices in text form, compact or plain. See formats/lattices.md."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lmstore.decode.inputs.fillers import Fillers
from lmstore.decode.inputs.utterance import Lines, Utterance, id_of_file, read_number, text_lines
from lmstore.decode.stack.lattice import Lattice, split_words
from lmstore.errors import InputError, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text.compression import display_name

_TABLE = Option("read_symbols")
_COST = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf|infinity|nan|BadNumber)"
# The graph cost, the acoustic cost and, in a compact lattice, transition ids.
_WEIGHT = re.compile(rf"{_COST},({_COST})(?:,[\d_]*)?", re.IGNORECASE)
_INTEGER = re.compile(r"[0-9]{1,18}")


class Entry(NamedTuple):
    """A line of a lattice: an arc or, with no target and no label, a final state."""

    source: int
    target: int | None
    label: str | None
    acoustic_cost: str | None


@dataclass
class _Listing:
    key: str
    line: int
    entries: list[tuple[int, Entry]] = field(default_factory=list)


def parse_entry(line: str) -> Entry | None:
    """Parse a line of a lattice. Return None if it is neither an arc nor a final state."""
    fields, cost = split_words(line), None
    if len(fields) in (2, 4, 5) and (weight := _WEIGHT.fullmatch(fields[-1])):
        fields, cost = fields[:-1], weight[1]
    # Only an arc's last label may be a word: a plain lattice has a transition id before it.
    numbers = fields[:-1] or fields
    if len(fields) not in (1, 3, 4) or not all(map(_INTEGER.fullmatch, numbers)):
        return None
    if len(fields) == 1:
        return Entry(int(fields[0]), None, None, cost)
    return Entry(int(fields[0]), int(fields[1]), fields[-1], cost)


def read_symbol_table(path: StrPath, encoding: str | None) -> dict[int, str]:
    """The words of a words.txt, by their numbers."""
    words: dict[int, str] = {}
    name = display_name(path)
    for number, line in text_lines(path, encoding):
        if not (fields := split_words(line)):
            continue
        if len(fields) != 2 or not _INTEGER.fullmatch(fields[1]):
            raise InputError.at(name, number, "expected WORD NUMBER, as in Kaldi's words.txt")
        if words.setdefault(int(fields[1]), fields[0]) != fields[0]:
            raise InputError.at(name, number, f"two words have the number {fields[1]}")
    return words


def read_kaldi(
    lines: Lines,
    name: str,
    fillers: Fillers,
    symbols: Mapping[int, str] | None,
    acoustic_scale: float | None,
) -> Iterator[Utterance]:
    """Yield an utterance for each lattice, less its graph costs, which the model replaces."""
    # Kaldi's users give either an acoustic scale or the model's weight, and mean 1 for the other.
    search = {} if acoustic_scale is None else {"weight": 1.0}
    to_log10 = -math.log10(math.e) * (acoustic_scale or 1)
    spelled = False
    for listing in _listings(lines, name):
        labels = {entry.label for _, entry in listing.entries if entry.label}
        spelled = spelled or not all(map(_INTEGER.fullmatch, labels))
        arcs = []
        for number, (source, target, label, cost) in listing.entries:
            word = _word(label, spelled, symbols, name, number) if label else ""
            # Label 0 is no word, unless it is the spelling of one.
            if spelled and word == "0" and not fillers.model_knows(word):
                word = ""
            score = to_log10 * _cost(cost, name, number)
            arcs.append((source, target, fillers.in_lattice(word), score))
        yield Utterance(listing.key, _lattice(arcs, listing, name), listing.line, search)


def _listings(lines: Lines, name: str) -> Iterator[_Listing]:
    """Group the lines by lattice: a line with its key, then its entries, then an empty line."""
    listing = None
    for number, line in lines:
        entry = parse_entry(line)
        if listing and entry:
            listing.entries.append((number, entry))
            continue
        if line.startswith("#"):
            continue
        if listing:
            if line.strip() and (len(line.split()) > 1 or line.lstrip()[0].isdigit()):
                cause = "expected FROM TO WORD GRAPH,ACOUSTIC, or a final STATE GRAPH,ACOUSTIC,"
                raise InputError.at(name, number, cause + " as Kaldi writes them")
            yield listing
        if entry and entry.label:
            listing = _Listing(id_of_file(name, "lat|ark|txt"), number, [(number, entry)])
        else:
            listing = _Listing(line.strip(), number) if line.strip() else None
    if listing:
        yield listing


def _word(
    label: str, spelled: bool, symbols: Mapping[int, str] | None, name: str, line: int
) -> str:
    if not spelled and int(label):
        if symbols is None:
            cause = "the labels are numbers; pass " + _TABLE + " with the words.txt of the graph"
            raise InputError.at(name, line, cause)
        if int(label) not in symbols:
            cause = _TABLE + f" has no word {label}; pass the words.txt of this lattice's graph"
            raise InputError.at(name, line, cause)
        label = symbols[int(label)]
    elif not spelled:
        return ""
    # #0 and the like only keep a graph's paths apart.
    return "" if re.fullmatch(r"#\d+", label) else label


def _cost(cost: str | None, name: str, line: int) -> float:
    if cost and cost.lower() in ("inf", "infinity"):
        return math.inf
    if (value := read_number(cost or 0, name, line)) == -math.inf:
        raise InputError.at(name, line, f"{cost} is no cost")
    return value


def _lattice(
    arcs: list[tuple[int, int | None, str, float]], listing: _Listing, name: str
) -> Lattice:
    """Build a lattice from the first state named. Final states lead on to the node None."""
    if not arcs:
        warn(f"{name}, line {listing.line}: the lattice of {listing.key} is empty")
        return Lattice([])
    if all(target is not None for _, target, _, _ in arcs):
        cause = f"the lattice of {listing.key} has no final state; is the file cut short?"
        raise InputError.at(name, listing.entries[-1][0], cause)
    try:
        return Lattice.from_arcs(arcs, arcs[0][0], None)
    except InputError as error:
        raise InputError.at(name, listing.line, error.message) from None
