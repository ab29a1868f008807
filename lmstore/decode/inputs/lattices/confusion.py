"""Confusion networks in JSON Lines. See docs/decoding.md."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from lmstore.decode.inputs.fillers import Fillers
from lmstore.decode.inputs.utterance import Lines, Utterance, content_lines, read_number
from lmstore.decode.stack.lattice import Lattice, split_words
from lmstore.errors import InputError


def read_confusion_networks(lines: Lines, name: str, fillers: Fillers) -> Iterator[Utterance]:
    """Yield an utterance for each line of JSON in the file `name`."""
    for number, line in content_lines(lines):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError) as error:
            cause = f"not JSON with one network a line: {getattr(error, 'msg', error)}"
            raise InputError.at(name, number, cause) from None
        slots = record.get("slots") if isinstance(record, dict) else record
        if not isinstance(slots, list):
            raise InputError.at(name, number, 'expected a list of slots, or {"slots": [...]}')
        key = str(record["id"]) if isinstance(record, dict) and "id" in record else None
        lattice = Lattice.from_slots(_slot(slot, name, number, fillers) for slot in slots)
        yield Utterance(key, lattice, number)


def _slot(given: Any, name: str, number: int, fillers: Fillers) -> dict[str, float]:
    pairs = list(map(list, given.items())) if isinstance(given, dict) else given
    if not isinstance(pairs, list) or not all(
        isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str | None)
        for pair in pairs
    ):
        cause = 'a slot is {"word": probability, ...} or [["word", probability], ...]'
        raise InputError.at(name, number, cause)
    slot: dict[str, float] = defaultdict(float)
    for word, value in pairs:
        if (probability := read_number(value, name, number)) < 0:
            raise InputError.at(name, number, f"{value} is no probability; do not give logarithms")
        slot[" ".join(map(fillers.in_lattice, split_words(word or ""))).strip()] += probability
    if not any(slot.values()):
        raise InputError.at(name, number, "a slot has no word with a probability above 0")
    return slot
