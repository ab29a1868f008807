"""N-best lists and confusion networks. See docs/decoding.md."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from lmstore.decode.lattice import Lattice, split_words
from lmstore.decode.utterance import Lines, Utterance, has_content, read_number, spoken
from lmstore.errors import InputError


def read_nbest(lines: Lines, name: str, to_log10: float) -> Iterator[Utterance]:
    """Neighbouring lines with one id are one list."""
    entries = (_nbest_entry(line, name, number) for number, line in _filled(lines))
    finished = set()
    for key, group in groupby(entries, lambda entry: entry[0]):
        listed = list(group)
        if key in finished:
            cause = f"the lines of id {key} are apart; sort the file by id"
            raise InputError.at(name, listed[0][3], cause)
        finished.add(key)
        texts = [(text, score * to_log10) for _, text, score, _ in listed]
        yield Utterance(key, Lattice.from_nbest(texts), listed[0][3])


def _filled(lines: Lines) -> Lines:
    return (entry for entry in lines if has_content(entry[1]))


def _nbest_entry(line: str, name: str, number: int) -> tuple[str, str, float, int]:
    if len(fields := line.split("|||")) >= 3:
        key, text, score = fields[0], fields[1], fields[min(len(fields) - 1, 3)]
    elif len(fields := split_words(line)) >= 2:
        key, score, text = fields[0], fields[1], " ".join(map(spoken, fields[2:]))
    else:
        raise InputError.at(name, number, "expected ID SCORE WORDS, or ID ||| WORDS ||| SCORE")
    return key.strip(), text, read_number(score, name, number), number


def read_confusion_networks(lines: Lines, name: str) -> Iterator[Utterance]:
    for number, line in _filled(lines):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError) as error:
            cause = f"not JSON with one network a line: {getattr(error, 'msg', error)}"
            raise InputError.at(name, number, cause) from None
        slots = record.get("slots") if isinstance(record, dict) else record
        if not isinstance(slots, list):
            raise InputError.at(name, number, 'expected a list of slots, or {"slots": [...]}')
        key = str(record["id"]) if isinstance(record, dict) and "id" in record else None
        yield Utterance(key, Lattice.from_slots(_slot(s, name, number) for s in slots), number)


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
        slot[" ".join(map(spoken, split_words(word or ""))).strip()] += probability
    if not any(slot.values()):
        raise InputError.at(name, number, "a slot has no word with a probability above 0")
    return slot
