"""Cope with a stdin, stdout or stderr that is closed, from the start or later on."""

import io
import os
import sys
from typing import Any, NoReturn, TextIO

from lmstore.errors import FileError


def stand_in_for_closed_streams() -> None:
    """Make a closed stdin or stdout an error once it is used, and a closed stderr silent."""
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:
            # Or the next file opened would get the number, and whatever is meant for the stream.
            # A folder can be neither read nor written, even under a name such as /dev/stdout.
            os.open(os.sep, os.O_RDONLY)
    for name in ("stdin", "stdout"):
        if getattr(sys, name) is None:
            setattr(sys, name, _Closed(name))
    if sys.stderr is None:
        sys.stderr = io.StringIO()


def flush_or_abandon(stream: TextIO) -> None:
    """Drop what a stream will not take, or Python would fail once more, flushing it at exit."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Closed:
    """A stream, of text or of bytes, that refuses every read and write."""

    closed = True

    def __init__(self, name: str) -> None:
        self.name, self.buffer = name, self

    def flush(self) -> None:
        pass

    def isatty(self) -> bool:
        return False

    def _refuse(self, *arguments: Any) -> NoReturn:
        raise FileError(f"{self.name} is closed; redirect it, or use a pipe")

    read = read1 = readline = __iter__ = write = writelines = fileno = _refuse
