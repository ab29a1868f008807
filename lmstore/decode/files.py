"""Decode the utterances of files, and score them against references."""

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
from lmstore.decode.utterance import Lines, Utterance
from lmstore.decode.word_errors import word_errors
from lmstore.errors import InputError, OptionError
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.text.compression import display_name
from lmstore.text.decoding import read_blocks, read_lines
from lmstore.text.special import spell, unspell

# Acoustic likelihoods are sharp, so the model needs weight; segmentation has many candidates.
DEFAULTS: dict[str, dict[str, Any]] = {
    "slf": {"weight": 10.0},
    "nbest": {"stack_size": None},
    "confusion": {},
    "text": {"stack_size": 8, "beam": 5.0},
}
_SIGNS = {
    "slf": r"(VERSION|V|UTTERANCE|U|N|NODES|base|lmname|start)=",
    "confusion": r"\[\s*[\[{\]]|\{\s*\"",
    "nbest": r".*\|\|\||\S+\s+[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(\s|$)",
}


def _text_lines(path: StrPath, encoding: str | None) -> Lines:
    return ((number, spell(line)) for number, line in read_lines(path, encoding))


def _detect(lines: Lines, name: str) -> tuple[str, Lines]:
    """The format, by the first line that is no comment; and all the lines again."""
    head = []
    for number, line in lines:
        head.append((number, line))
        if line.strip() and not line.startswith("#"):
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
    return (Utterance(str(number), segmenter.lattice(line), number) for number, line in lines)


def decode_files(
    model: Model,
    paths: Iterable[StrPath],
    form: str | None = None,
    nbest: int = 1,
    log_base: float = math.e,
    encoding: str | None = None,
    **search: Any,
) -> Iterator[tuple[str, list[Hypothesis]]]:
    """Each utterance's id and hypotheses. They are one document, until an empty line of text."""
    state = None
    for path in paths:
        name, lines = display_name(path), _text_lines(path, encoding)
        found, lines = (form, lines) if form else _detect(lines, name)
        # A default beam would cut the list of runners-up short.
        defaults: dict[str, Any] = DEFAULTS[found] | dict.fromkeys(["beam"] if nbest > 1 else [])
        decoder = Decoder(model, **defaults | search)
        for key, lattice, line in _utterances(model, found, lines, name, log_base):
            if not (hypotheses := decoder.decode(lattice, nbest, state)):
                raise InputError.at(name, line, "no path leads from the start to the end")
            state = hypotheses[0].state if lattice.length else None
            yield key, hypotheses


def decode_incrementally(
    model: Model, paths: Iterable[StrPath], form: str | None, encoding: str | None, **search: Any
) -> Iterator[tuple[list[str], bool]]:
    """Words as soon as they are settled, and whether they end a sentence."""
    if form not in ("text", "confusion"):
        raise OptionError("--incremental needs --format text or --format confusion")
    stream = Decoder(model, **DEFAULTS[form] | search).stream()
    for path in paths:
        if form == "confusion":
            for piece in read_confusion_networks(_text_lines(path, encoding), display_name(path)):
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


class References:
    """One a line: in the utterances' order, or with their ids as `ID WORDS` or `WORDS (ID)`."""

    def __init__(self, model: Model, path: StrPath, encoding: str | None) -> None:
        self._name, self._rules = display_name(path), model._engine.rules
        self._lines = [line.split() for _, line in _text_lines(path, encoding)]

    def count_errors(self, results: list[tuple[str, tuple[str, ...]]]) -> tuple[int, int]:
        """The word errors, and the number of reference words."""
        expected = self._match([key for key, _ in results])
        pairs = zip(expected, (words for _, words in results), strict=True)
        errors = sum(word_errors(self._plain(wanted), self._plain(got)) for wanted, got in pairs)
        return errors, sum(len(self._plain(words)) for words in expected)

    def _match(self, keys: list[str]) -> list[list[str]]:
        filled = [words for words in self._lines if words]
        leading = {words[0]: words[1:] for words in filled}
        trailing = {words[-1][1:-1]: words[:-1] for words in filled if words[-1][0] == "("}
        for by_id in (trailing, leading):
            if all(key in by_id for key in keys):
                return [by_id[key] for key in keys]
        for lines in (self._lines, filled):
            if len(lines) == len(keys):
                return lines
        raise InputError(
            f"{self._name} has {len(filled):,} references for {len(keys):,} utterances; "
            "give one a line, in order, or each after its utterance's id"
        )

    def _plain(self, words: Iterable[str]) -> list[str]:
        return [spell(self._rules.rewrite(unspell(w))) for w in words if w not in ("<s>", "</s>")]
