"""Read emissions from numpy's .npy and .npz files, which are known by their content."""

import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from tokenize import TokenError
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.inputs.utterance import id_of_file
from lmstore.errors import Error, InputError, file_errors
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

Array = NDArray[Any]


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


def read_emissions(path: StrPath) -> EmissionFile:
    """Read any of the forms in docs/ctc.md. Nothing is ever unpickled."""
    name, loaded = display_name(path), _load(path)
    if not isinstance(loaded, dict):
        key = None if os.fspath(path) == "-" else id_of_file(name, "npy")
        file = EmissionFile(name, list(_recordings(loaded, key, name)))
    else:
        labels, references = (_take_texts(loaded, key, name) for key in ("labels", "references"))
        file = EmissionFile(name, _archived_recordings(loaded, name), labels, references)
    if not file.recordings:
        raise InputError(f"{name}: there is nothing to decode")
    if file.references is not None and len(file.references) != len(file.recordings):
        counts = f"{len(file.references):,} references for {len(file.recordings):,} utterances"
        raise InputError(f"{name} has {counts}")
    return file


def _load(path: StrPath) -> Array | dict[str, Array]:
    name = display_name(path)
    with file_errors("read", name):
        source = _seekable(path)
        try:
            # A batch may be larger than the memory, so a plain .npy is mapped.
            mode: Any = None if isinstance(source, io.BytesIO) else "r"
            loaded = np.load(source, mmap_mode=mode, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return loaded
            with loaded:
                return {key: np.asarray(loaded[key]) for key in loaded.files}
        except _DAMAGE as error:
            if _holds_objects(source):
                raise InputError(
                    f"{name} holds pickled objects, which are unsafe to load; save utterances of "
                    "different lengths with numpy.savez, one array each"
                ) from None
            raise InputError(f"{name} is damaged or cut short ({error})") from None


def _holds_objects(source: StrPath | io.BytesIO) -> bool:
    """Whether the header of any of its arrays declares Python objects."""
    with suppress(*_DAMAGE), ExitStack() as stack:
        file = source if isinstance(source, io.BytesIO) else stack.enter_context(open(source, "rb"))
        file.seek(0)
        if file.read(2) != b"PK":
            return _declares_objects(file)
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        return any(_declares_objects(stack.enter_context(archive.open(name))) for name in names)
    return False


def _declares_objects(file: IO[bytes]) -> bool:
    file.seek(0)
    # numpy's stubs leave these functions untyped.
    npy: Any = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    return bool(read_header(file)[2].hasobject)


def _seekable(path: StrPath) -> StrPath | io.BytesIO:
    """The path of a plain file, or else the content of a pipe or a compressed file."""
    if os.fspath(path) != "-" and os.path.isfile(path):
        with open(path, "rb") as file:
            if _MAGIC.match(file.read(_HEAD_BYTES)):
                return path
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


def _archived_recordings(arrays: dict[str, Array], name: str) -> list[Recording]:
    if not {"emissions", "offsets"} <= arrays.keys():
        found = (_recordings(array, key, f"{name}, array {key}") for key, array in arrays.items())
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


def _recordings(array: Array, key: str | None, where: str) -> Iterator[Recording]:
    if array.ndim not in (2, 3) or array.dtype.kind not in "fiu":
        raise InputError(
            f"{where}: emissions must be numbers, frames by labels or utterances by frames by "
            f"labels, and these are {array.dtype} of shape {array.shape}"
        )
    if array.ndim == 2:
        yield Recording(key, array, where)
    elif len(array) == 1:
        yield Recording(key, _without_padding(array[0]), where)
    else:
        for number, frames in enumerate(array, 1):
            yield Recording(None, _without_padding(frames), f"{where}, utterance {number}")


def _without_padding(frames: Array) -> Array:
    """Cut off the frames of one value, such as 0, -100 or -inf, that pad a short utterance."""
    varied = np.flatnonzero((frames != frames[:, :1]).any(axis=1))
    return frames[: varied[-1] + 1 if len(varied) else 0]
