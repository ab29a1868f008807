"""Decode and tune on files of emissions, with messages that name the file at fault."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lmstore.decode.ctc.decoder import CTCDecoder
from lmstore.decode.ctc.frames import Frames, as_frames, first_fault, without_padding
from lmstore.decode.ctc.settings import UNAIDED
from lmstore.decode.ctc.transcript import Transcript
from lmstore.decode.inputs.emissions.arrays import EmissionFile, Recording
from lmstore.decode.inputs.emissions.columns import fitted_labels, warn_of_another_blank
from lmstore.errors import InputError, OptionError, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.tasks.io.model_files import ModelSource
from lmstore.text.compression import display_name
from lmstore.text.lists.hotwords import read_hotwords
from lmstore.text.lists.labels import read_labels
from lmstore.text.lists.lexicons import lexicon_text

# Enough to keep the threads busy, while results still appear as the work goes on.
_UTTERANCES_AT_ONCE = 256


class FileDecoder:
    """A CTCDecoder and its hotwords, for decoding files of emissions.

    Without a file of `labels`, it uses those that were saved in the `first` file.
    """

    def __init__(
        self,
        model: ModelSource,
        first: EmissionFile,
        labels: StrPath | None,
        hotwords: StrPath | None,
        *,
        blank: int | None,
        encoding: str | None,
        threads: int | None,
        lexicon: StrPath | None = None,
        remember: bool = False,
        **settings: Any,
    ) -> None:
        self._threads, self._remember = threads, remember
        self._saved_labels = first.labels if labels is None else None
        self._labels_name = first.name if labels is None else display_name(labels)
        self._first, self._is_blank_given = first, blank is not None
        listed, blank = self._fitting_labels(first, labels, blank, encoding)
        self._blank = blank
        spellings = None if lexicon is None else lexicon_text(lexicon, encoding)
        try:
            self.decoder = CTCDecoder(model, listed, blank=blank, lexicon=spellings, **settings)
        except InputError as error:
            is_of_lexicon = lexicon is not None and "lexicon" in str(error)
            name = display_name(lexicon or "") if is_of_lexicon else self._labels_name
            raise InputError(f"{name}: " + error.message) from None
        self.is_spaced = bool(self.decoder.separator)
        if not self.is_spaced and lexicon is None and all(label.isascii() for label in listed):
            warn(f"{self._labels_name}: no label stands between words; the space is a space or |")
        self._hotwords = {} if hotwords is None else read_hotwords(hotwords, encoding)
        try:
            self.decoder.stream(self._hotwords)
        except InputError as error:
            raise InputError(f"{display_name(hotwords or '')}: " + error.message) from None

    def _fitting_labels(
        self, first: EmissionFile, path: StrPath | None, blank: int | None, encoding: str | None
    ) -> tuple[list[str], int | None]:
        columns = first.recordings[0].frames.shape[1]
        labels = first.labels if path is None else read_labels(path, columns, encoding, blank)
        if labels is None:
            advice = "give them with " + Option("labels", "FILE")
            raise OptionError(f"{first.name} has no labels in it; " + advice)
        return fitted_labels(labels, self._labels_name, first, blank)

    def decode(self, file: EmissionFile, nbest: int = 1) -> Iterator[list[Transcript]]:
        """The transcripts of each utterance in turn."""
        self._check_labels(file)
        if self._remember:
            yield from self._decode_as_one_recording(file, nbest)
            return
        for batch in self._batches(file):
            yield from self.decoder.decode_batch(batch, self._hotwords, nbest, self._threads)

    def _decode_as_one_recording(
        self, file: EmissionFile, nbest: int
    ) -> Iterator[list[Transcript]]:
        state = None
        for recording in file.recordings:
            found = self.decoder.decode(self._frames(recording), self._hotwords, nbest, state)
            state = found[0].state
            yield found

    def unaided(self, file: EmissionFile) -> list[str]:
        """The text of each utterance with no help from the model."""
        decoder = self.decoder.with_settings(**UNAIDED)
        batches = (
            decoder.decode_batch(batch, threads=self._threads) for batch in self._batches(file)
        )
        return [found[0].text for batch in batches for found in batch]

    def _batches(self, file: EmissionFile) -> Iterator[list[Frames]]:
        for start in range(0, len(file.recordings), _UTTERANCES_AT_ONCE):
            yield list(map(self._frames, file.recordings[start : start + _UTTERANCES_AT_ONCE]))

    def tune(self, files: Sequence[EmissionFile], references: Sequence[str]) -> None:
        for file in files:
            self._check_labels(file)
        batch = [self._frames(each) for file in files for each in file.recordings]
        try:
            self.decoder = self.decoder.tune(batch, references, self._hotwords, self._threads)
        except InputError as error:
            raise InputError(f"{files[0].name}: " + error.message) from None

    def _check_labels(self, file: EmissionFile) -> None:
        if self._saved_labels and file.labels not in (None, self._saved_labels):
            raise InputError(f"{file.name} has other labels than {self._labels_name}")
        if file is not self._first and not self._is_blank_given:
            warn_of_another_blank(self.decoder.labels, self._blank, file)

    def _frames(self, recording: Recording) -> Frames:
        try:
            frames = without_padding(as_frames(recording.frames, len(self.decoder.labels)))
            # Each of the values that the search refuses shows in its frame's maximum.
            if not np.isfinite(frames.max(axis=1)).all():
                raise first_fault(frames)
        except InputError as error:
            raise InputError(f"{recording.where}: " + error.message) from None
        return frames


def fingerprint(recording: Recording) -> bytes:
    """Return a value that identifies an utterance, in whichever file and precision it was saved."""
    with np.errstate(over="ignore"):
        return hashlib.sha256(recording.frames.astype(np.float16).tobytes()).digest()
