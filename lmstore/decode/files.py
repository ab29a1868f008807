"""Decode the utterances of files."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from lmstore.decode.lattice import Lattice
from lmstore.decode.lists import read_confusion_networks, read_nbest
from lmstore.decode.segmenter import Segmenter
from lmstore.decode.slf import read_slf
from lmstore.decode.stack import Decoder, Hypothesis
from lmstore.decode.utterance import Lines, Utterance, has_content, text_lines
from lmstore.errors import InputError, OptionError
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.text.compression import display_name
from lmstore.text.decoding import read_blocks
from lmstore.text.special import spell

# Acoustic likelihoods are sharp, so the model needs weight; segmentation has many candidates.
DEFAULTS: dict[str, dict[str, Any]] = {
    "slf": {"weight": 10.0},
    "nbest": {"stack_size": None},
    "confusion": {},
    "text": {"stack_size": 8, "beam": 5.0},
}
_SIGNS = {
    "slf": r"(VERSION|V|UTTERANCE|U|N|NODES|L|LINKS|base|lmname|start|end|vocab|hmms|ngname"
    r"|(ac|lm|pr|t|ng)scale|wdpenalty)=",
    "confusion": r"\[\s*([\[{\]]|$)|\{\s*(\"|$)",
    "nbest": r".*\|\|\||\S+\s+[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(\s|$)",
}


def _detect(lines: Lines, name: str) -> tuple[str, Lines]:
    """The format, by the first line that is no comment; and all the lines again."""
    head = []
    for number, line in lines:
        head.append((number, line))
        if has_content(line):
            matches = (form for form, sign in _SIGNS.items() if re.match(sign, line.strip()))
            return next(matches, "text"), chain(head, lines)
    raise InputError(f"{name}: there is nothing to decode")


def _utterances(
    model: Model, form: str, lines: Lines, name: str, base: float
) -> Iterator[Utterance]:
    if form == "slf":
        return read_slf(lines, name)
    if form == "nbest":
        return read_nbest(lines, name, math.log10(base))
    if form == "confusion":
        return read_confusion_networks(lines, name)
    segmenter = Segmenter(model)
    return (Utterance(None, segmenter.lattice(line), number) for number, line in lines)


def decode_files(
    model: Model,
    paths: Iterable[StrPath],
    form: str | None = None,
    nbest: int = 1,
    log_base: float = math.e,
    encoding: str | None = None,
    **search: Any,
) -> Iterator[tuple[str | int, list[Hypothesis]]]:
    """Each utterance's id, or else its number from 1, and its hypotheses.

    They are one document, until an empty line of text.
    """
    state, number = None, 0
    for path in paths:
        name, lines = display_name(path), text_lines(path, encoding)
        found, lines = (form, lines) if form else _detect(lines, name)
        # A default beam would cut the list of runners-up short.
        defaults: dict[str, Any] = DEFAULTS[found] | dict.fromkeys(["beam"] if nbest > 1 else [])
        decoder = Decoder(model, **defaults | search)
        for key, lattice, line in _utterances(model, found, lines, name, log_base):
            if not (hypotheses := decoder.decode(lattice, nbest, state)):
                raise InputError.at(name, line, "no path leads from the start to the end")
            state = hypotheses[0].state if lattice.length else None
            number += 1
            yield number if key is None else key, hypotheses


def decode_incrementally(
    model: Model, paths: Iterable[StrPath], form: str | None, encoding: str | None, **search: Any
) -> Iterator[tuple[list[str], bool]]:
    """Words as soon as they are settled, and whether they end a sentence."""
    if form not in ("text", "confusion"):
        raise OptionError("--incremental needs --format text or --format confusion")
    stream = Decoder(model, **DEFAULTS[form] | search).stream()
    for path in paths:
        if form == "confusion":
            for piece in read_confusion_networks(text_lines(path, encoding), display_name(path)):
                yield stream.push(piece.lattice), False
            yield list(stream.finish(Lattice([])).words), True
            continue
        segmenter = Segmenter(model)
        for block in read_blocks(path, encoding, _after_last_character):
            for text in re.findall(r"[^\n]{1,256}|\n", spell(block.text)):
                if text == "\n":
                    yield list(stream.finish(segmenter.lattice("")).words), True
                else:
                    yield stream.push(segmenter.piece(text)), False


def _after_last_character(text: bytes) -> int:
    end = len(text)
    while end and text[end - 1] & 0xC0 == 0x80:
        end -= 1
    return end - 1 if end and text[end - 1] >= 0xC0 else end
