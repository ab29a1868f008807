"""N-best lists and confusion networks. See docs/decoding.md."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from lmstore.decode.lattice import Lattice
from lmstore.decode.utterance import Lines, Utterance, read_number, spoken
from lmstore.errors import InputError


def read_nbest(lines: Lines, name: str, to_log10: float) -> Iterator[Utterance]:
    """Neighbouring lines with one id are one list."""
    entries = (_nbest_entry(line, name, number) for number, line in lines if line.strip())
    for key, group in groupby(entries, lambda entry: entry[0]):
        listed = list(group)
        texts = [(text, score * to_log10) for _, text, score, _ in listed]
        yield Utterance(key, Lattice.from_nbest(texts), listed[0][3])


def _nbest_entry(line: str, name: str, number: int) -> tuple[str, str, float, int]:
    if len(fields := line.split("|||")) >= 3:
        key, text, score = fields[0], fields[1], fields[min(len(fields) - 1, 3)]
    elif len(fields := line.split(None, 2)) >= 2:
        key, score, text = (*fields, "")[:3]
    else:
        raise InputError.at(name, number, "expected ID SCORE WORDS, or ID ||| WORDS ||| SCORE")
    words = " ".join(map(spoken, text.split()))
    return key.strip(), words, read_number(score, name, number), number


def read_confusion_networks(lines: Lines, name: str) -> Iterator[Utterance]:
    for count, (number, line) in enumerate(entry for entry in lines if entry[1].strip()):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError) as error:
            raise InputError.at(name, number, f"not JSON: {getattr(error, 'msg', error)}") from None
        slots = record.get("slots") if isinstance(record, dict) else record
        if not isinstance(slots, list):
            raise InputError.at(name, number, 'expected a list of slots, or {"slots": [...]}')
        key = record.get("id", count) if isinstance(record, dict) else count
        yield Utterance(str(key), Lattice.from_slots(_slot(s, name, number) for s in slots), number)


def _slot(given: Any, name: str, number: int) -> dict[str, float]:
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
        slot[" ".join(map(spoken, (word or "").split())).strip()] += probability
    if not any(slot.values()):
        raise InputError.at(name, number, "a slot has no word with a probability above 0")
    return slot
