"""Read emissions from numpy's .npy and .npz files, which are known by their content."""

import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from tokenize import TokenError
from typing import BinaryIO, NamedTuple

import numpy as np

from lmstore.decode.ctc.frames import without_padding
from lmstore.decode.inputs.emissions.batches import utterances_first
from lmstore.decode.inputs.emissions.npy import Array, PickledError, saved_arrays, zipped_arrays
from lmstore.decode.inputs.utterance import id_of_file
from lmstore.errors import Error, InputError, check_range, file_errors, warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text.compression import display_name, read_chunks

# A zip archive is numpy's if its first member is. That member's name starts at byte 30.
_MAGIC = re.compile(rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{0,1000}?\.npy", re.DOTALL)
_HEAD_BYTES = 1100
# numpy passes on whatever its header's parser and the archive's reader raise.
_DAMAGE = (
    *(ValueError, TypeError, SyntaxError, TokenError, OverflowError),
    *(EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError),
)


class Recording(NamedTuple):
    """The emissions of one utterance."""

    id: str | None
    """None where the file names none."""
    frames: Array
    where: str
    """The file and the place in it, for messages."""


@dataclass(frozen=True)
class EmissionFile:
    """A file's utterances, and the labels and references that were saved with them."""

    name: str
    recordings: list[Recording]
    labels: list[str] | None = None
    references: list[str] | None = None


def holds_emissions(path: StrPath) -> bool:
    """Whether this is one of numpy's files. A pipe is left unread, and counts as none."""
    if os.fspath(path) == "-" or not os.path.isfile(path):
        return False
    # Whoever goes on to read a faulty file will report it.
    with suppress(Error), closing(read_chunks(path)) as chunks:  # type: ignore[type-var]
        return bool(_MAGIC.match(next(chunks, b"")))
    return False


def stdin_holds_emissions() -> bool:
    """Whether one of numpy's files is arriving on stdin. It waits for bytes, and takes none."""
    buffer = getattr(sys.stdin, "buffer", None)
    if not isinstance(buffer, io.BufferedReader) or buffer.closed or buffer.isatty():
        return False
    with file_errors("read", "stdin"):
        return bool(_MAGIC.match(buffer.peek(_HEAD_BYTES)))


def read_emissions(path: StrPath, batch_axis: int | None = None) -> EmissionFile:
    """Read any of the forms in docs/ctc.md. Nothing is ever unpickled.

    `batch_axis` is the axis of a batch that counts its utterances: 0, or 1 in PyTorch's order. By
    default the emissions show it.
    """
    if batch_axis is not None:
        check_range(Option("batch_axis"), batch_axis, 0, 1)
    name, loaded = display_name(path), _load(path)
    if isinstance(loaded, list):
        key = None if os.fspath(path) == "-" else id_of_file(name, "npy")
        file = EmissionFile(name, _saved_recordings(loaded, key, name, batch_axis))
    else:
        labels, references = (_take_texts(loaded, key, name) for key in ("labels", "references"))
        recordings = _archived_recordings(loaded, name, batch_axis)
        file = EmissionFile(name, recordings, labels, references)
    if not file.recordings:
        raise InputError(f"{name}: there is nothing to decode")
    if file.references is not None and len(file.references) != len(file.recordings):
        counts = f"{len(file.references):,} references for {len(file.recordings):,} utterances"
        raise InputError(f"{name} has {counts}")
    return file


def _load(path: StrPath) -> list[Array] | dict[str, Array]:
    name = display_name(path)
    with file_errors("read", name), _seekable(path) as file:
        is_archive = file.read(2) == b"PK"
        file.seek(0)
        try:
            return zipped_arrays(file, name) if is_archive else saved_arrays(file, name)
        except PickledError:
            raise InputError(
                f"{name} holds pickled objects, which are unsafe to load; save utterances of "
                "different lengths with numpy.savez, one array each"
            ) from None
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{name} is damaged or cut short ({error})") from None


def _seekable(path: StrPath) -> BinaryIO:
    """A plain file, or else the content of a pipe or a compressed file."""
    if os.fspath(path) != "-" and os.path.isfile(path):
        with open(path, "rb") as file:
            if _MAGIC.match(file.read(_HEAD_BYTES)):
                return open(path, "rb")
    content = b"".join(read_chunks(path))
    if not _MAGIC.match(content):
        cause = "emissions must be an .npy or .npz file, from numpy.save or numpy.savez"
        raise InputError(f"{display_name(path)}: {cause}")
    return io.BytesIO(content)


def _take_texts(arrays: dict[str, Array], key: str, name: str) -> list[str] | None:
    if key not in arrays:
        return None
    array = arrays.pop(key)
    if array.ndim > 1 or array.dtype.kind not in "US":
        raise InputError(f"{name}: its {key} must be a list of strings")
    texts = np.atleast_1d(array).tolist()
    return [t.decode(errors="surrogateescape") if isinstance(t, bytes) else t for t in texts]


def _saved_recordings(
    arrays: list[Array], key: str | None, name: str, batch_axis: int | None
) -> list[Recording]:
    """The utterances of an .npy, which has an array for each time that it was saved to."""
    kept = {f"{name}, array 1": arrays[0]}
    for number, array in enumerate(arrays[1:], 2):
        where = f"{name}, array {number}"
        if _may_be_emissions(array):
            kept[where] = array
        else:
            warn(f"{where} is left out, since {array.dtype} of shape {array.shape} is no emissions")
    if len(kept) == 1:
        return list(_recordings(arrays[0], key, name, batch_axis))
    found = (_recordings(array, None, where, batch_axis) for where, array in kept.items())
    return [recording for recordings in found for recording in recordings]


def _archived_recordings(
    arrays: dict[str, Array], name: str, batch_axis: int | None
) -> list[Recording]:
    if not {"emissions", "offsets"} <= arrays.keys():
        found = (
            _recordings(array, key, f"{name}, array {key}", batch_axis)
            for key, array in arrays.items()
        )
        return [recording for recordings in found for recording in recordings]
    frames, offsets = arrays["emissions"], arrays["offsets"]
    if frames.ndim != 2:
        raise InputError(f"{name}: its emissions must be frames by labels, not {frames.shape}")
    edges = offsets.tolist() if offsets.ndim == 1 and offsets.dtype.kind in "iu" else []
    if edges[:1] != [0] or edges[-1] != len(frames) or edges != sorted(edges):
        cause = f"must be whole numbers that rise from 0 to its {len(frames):,} frames"
        raise InputError(f"{name}: its offsets {cause}")
    return [
        Recording(None, frames[edges[number - 1] : edges[number]], f"{name}, utterance {number}")
        for number in range(1, len(edges))
    ]


def _may_be_emissions(array: Array) -> bool:
    return array.ndim in (2, 3) and array.dtype.kind in "fiu"


def _recordings(
    array: Array, key: str | None, where: str, batch_axis: int | None
) -> Iterator[Recording]:
    if not _may_be_emissions(array):
        raise InputError(
            f"{where}: emissions must be numbers, frames by labels or utterances by frames by "
            f"labels, and these are {array.dtype} of shape {array.shape}"
        )
    if array.ndim == 2:
        yield Recording(key, array, where)
    elif len(batch := utterances_first(array, batch_axis, where)) == 1:
        yield Recording(key, without_padding(batch[0]), where)
    else:
        for number, frames in enumerate(batch, 1):
            yield Recording(None, without_padding(frames), f"{where}, utterance {number}")
