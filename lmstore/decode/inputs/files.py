"""Decode the utterances of files."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lmstore.decode.inputs.fillers import Fillers
from lmstore.decode.inputs.guess import guess_format
from lmstore.decode.inputs.lattices.confusion import read_confusion_networks
from lmstore.decode.inputs.lattices.kaldi import read_kaldi, read_symbol_table
from lmstore.decode.inputs.lattices.slf import read_slf
from lmstore.decode.inputs.lattices.srilm import read_meshes, read_srilm_lists
from lmstore.decode.inputs.lists.nbest import read_nbest
from lmstore.decode.inputs.utterance import Lines, Utterance, noting_odd_spaces, text_lines
from lmstore.decode.stack.decoder import Decoder, Hypothesis
from lmstore.decode.stack.lattice import Lattice
from lmstore.decode.stack.segmenter import Segmenter
from lmstore.errors import InputError, OptionError, check_choice, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.text.blocks import read_blocks
from lmstore.text.compression import display_name
from lmstore.tokens.special import spell

# Acoustic likelihoods are sharp, so the model needs weight; segmentation has many candidates.
DEFAULTS: dict[str, dict[str, Any]] = {
    "slf": {"weight": 10.0},
    "kaldi": {"weight": 10.0},
    "nbest": {"stack_size": None},
    "srilm": {"weight": 8.0, "stack_size": None},
    "confusion": {},
    "mesh": {},
    "text": {"stack_size": 8, "beam": 5.0},
}


@dataclass
class _Readers:
    """The readers of all formats, with the options that they share."""

    model: Model
    fillers: Fillers
    log_base: float
    symbols: Mapping[int, str] | None
    acoustic_scale: float | None

    @cached_property
    def _segmenter(self) -> Segmenter:
        return Segmenter(self.model)

    def read_file(
        self, path: StrPath, form: str | None, encoding: str | None
    ) -> Iterator[tuple[str, Utterance]]:
        """Each utterance, with the format that it was read in."""
        name = display_name(path)
        found, lines = (form, text_lines(path, encoding)) if form else guess_format(path, encoding)
        if self.acoustic_scale is not None and found in ("confusion", "mesh", "text"):
            scale = Option("acoustic_scale")
            warn(f"{name}: " + scale + " has no effect on " + Option("form", found))
        if found != "text":
            lines = noting_odd_spaces(lines, name)
        try:
            for utterance in self._read(found, lines, name):
                yield found, utterance
        except InputError as error:
            # These have signs that other input may show by chance.
            if form or found not in ("nbest", "srilm", "confusion"):
                raise
            advice = f" (read as {found}; " + Option("form") + " names another)"
            raise InputError(error.message + advice) from None

    def _read(self, form: str, lines: Lines, name: str) -> Iterator[Utterance]:
        scale = 1.0 if self.acoustic_scale is None else self.acoustic_scale
        match form:
            case "slf":
                return read_slf(lines, name, self.fillers, self.acoustic_scale)
            case "kaldi":
                return read_kaldi(lines, name, self.fillers, self.symbols, self.acoustic_scale)
            case "nbest":
                return read_nbest(lines, name, self.fillers, scale * math.log10(self.log_base))
            case "srilm":
                return read_srilm_lists(lines, name, self.fillers, scale)
            case "confusion":
                return read_confusion_networks(lines, name, self.fillers)
            case "mesh":
                return read_meshes(lines, name, self.fillers)
        return (Utterance(None, self._segmenter.lattice(line), number) for number, line in lines)


def decode_files(
    model: ModelSource,
    paths: Iterable[StrPath],
    form: str | None = None,
    nbest: int = 1,
    log_base: float = math.e,
    encoding: str | None = None,
    *,
    read_symbols: StrPath | None = None,
    fillers: Collection[str] | None = None,
    acoustic_scale: float | None = None,
    **search: Any,
) -> Iterator[tuple[str | int, list[Hypothesis]]]:
    """Decode every utterance in some files, and yield its id with its hypotheses.

    An utterance with no id gets its number, from 1. The model reads them all as one document, until
    an empty line of text.
    """
    if form:
        check_choice(Option("form"), form, DEFAULTS)
    if acoustic_scale is not None and not 0 < acoustic_scale < math.inf:
        raise OptionError(Option("acoustic_scale") + f" must be above 0, not {acoustic_scale}")
    model = as_model(model)
    words = None if read_symbols is None else read_symbol_table(read_symbols, encoding)
    readers = _Readers(model, Fillers(model, fillers), log_base, words, acoustic_scale)
    # A default beam would cut the list of runners-up short.
    search = {"beam": None} | search if nbest > 1 else search
    state, number = None, 0
    for path in paths:
        for found, (key, lattice, line, asked) in readers.read_file(path, form, encoding):
            decoder = Decoder(model, **{**DEFAULTS[found], **asked, **search})
            if not (hypotheses := decoder.decode(lattice, nbest, state)):
                cause = "no path leads from the start to the end"
                raise InputError.at(display_name(path), line, cause)
            state = hypotheses[0].state if lattice.length else None
            number += 1
            yield number if key is None else key, hypotheses


def decode_incrementally(
    model: ModelSource,
    paths: Iterable[StrPath],
    form: str | None,
    encoding: str | None,
    *,
    fillers: Collection[str] | None = None,
    **search: Any,
) -> Iterator[tuple[list[str], bool]]:
    """Decode files as they arrive; yield the newly settled words, and whether a sentence ends."""
    if form not in ("text", "confusion"):
        forms = Option("form", "text") + " or " + Option("form", "confusion")
        raise OptionError(Option("incremental") + " needs " + forms)
    model = as_model(model)
    stream = Decoder(model, **DEFAULTS[form] | search).stream()
    for path in paths:
        if form == "confusion":
            lines, name = text_lines(path, encoding), display_name(path)
            for piece in read_confusion_networks(lines, name, Fillers(model, fillers)):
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
