"""Decode and tune on files of emissions, with messages that name the file at fault."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lmstore.decode.ctc.decoder import CTCDecoder
from lmstore.decode.ctc.frames import Frames, as_frames, first_fault
from lmstore.decode.ctc.labels import blank_column
from lmstore.decode.ctc.transcript import Transcript
from lmstore.decode.inputs.emissions.arrays import EmissionFile, Recording
from lmstore.errors import InputError, OptionError, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.tasks.io.model_files import ModelSource
from lmstore.text.compression import display_name
from lmstore.text.lists.labels import read_hotwords, read_labels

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
        **settings: Any,
    ) -> None:
        self._threads = threads
        self._saved_labels = first.labels if labels is None else None
        self._labels_name = first.name if labels is None else display_name(labels)
        listed = self._fitting_labels(first, labels, blank, encoding)
        try:
            self.decoder = CTCDecoder(model, listed, blank=blank, **settings)
        except InputError as error:
            raise InputError(f"{self._labels_name}: " + error.message) from None
        self.is_spaced = bool(self.decoder.separator)
        if not self.is_spaced and all(label.isascii() for label in listed):
            warn(f"{self._labels_name}: no label stands between words; the space is a space or |")
        self._hotwords = [] if hotwords is None else read_hotwords(hotwords, encoding)
        try:
            self.decoder.stream(self._hotwords)
        except InputError as error:
            raise InputError(f"{display_name(hotwords or '')}: " + error.message) from None

    def _fitting_labels(
        self, first: EmissionFile, path: StrPath | None, blank: int | None, encoding: str | None
    ) -> list[str]:
        _, frames, where = first.recordings[0]
        columns = frames.shape[1]
        labels = first.labels if path is None else read_labels(path, columns, encoding)
        if labels is None:
            advice = "give them with " + Option("labels", "FILE")
            raise OptionError(f"{first.name} has no labels in it; " + advice)
        may_lack_blank = len(labels) == columns - 1 and "" not in labels
        if may_lack_blank and (column := blank_column(blank, columns)) is not None:
            return [*labels[:column], "", *labels[column:]]
        if len(labels) != columns:
            hint = "; transpose the emissions" * (len(frames) == len(labels))
            if may_lack_blank:
                hint = "; if they lack the blank, give its column with " + Option("blank")
            raise InputError(
                f"{where} has {columns:,} columns, "
                f"but {self._labels_name} has {len(labels):,} labels" + hint
            )
        return labels

    def decode(self, file: EmissionFile, nbest: int = 1) -> Iterator[list[Transcript]]:
        """The transcripts of each utterance in turn."""
        self._check_labels(file)
        for start in range(0, len(file.recordings), _UTTERANCES_AT_ONCE):
            batch = list(map(self._frames, file.recordings[start : start + _UTTERANCES_AT_ONCE]))
            yield from self.decoder.decode_batch(batch, self._hotwords, nbest, self._threads)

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

    def _frames(self, recording: Recording) -> Frames:
        try:
            frames = as_frames(recording.frames, len(self.decoder.labels))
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
