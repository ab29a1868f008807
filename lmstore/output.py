"""Write output files so that each appears whole or not at all."""

import filecmp
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from typing import BinaryIO

from lmstore.errors import FileError, OptionError, file_errors, warn

StrPath = str | os.PathLike[str]
# Puts a finished temporary file in the place of its target.
_Install = Callable[[str, str], None]


def check_target(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse an output `path` that cannot be written, or that is one of the `inputs`.

    Tasks call this first, so that a long job does not fail at its end.
    """
    _check_name(path)
    if _is_stream(path):
        return
    for source in inputs:
        with suppress(OSError):
            given = os.fstat(0) if os.fspath(source) == "-" else os.stat(source)
            if os.path.samestat(given, os.stat(path)):
                raise OptionError(f"{os.fspath(path)} is also an input; choose another output")
    with file_errors("write", path):
        tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()


def writing(path: StrPath) -> AbstractContextManager[BinaryIO]:
    """Open `path` to write bytes; "-" is stdout. A file is replaced if the block succeeds."""
    return _writing(path, os.replace)


@contextmanager
def writing_side_file(path: StrPath, hide_old: bool = False) -> Iterator[BinaryIO]:
    """As `writing`, for a file that the user did not name as the output, and may not mean to lose.

    A different file that is there is kept as NAME.old-1, or under the next free number, with a
    warning. `hide_old` puts a dot before that, for a folder whose readers allow no other files.
    """
    kept = None

    def install(new: str, target: str) -> None:
        nonlocal kept
        if os.path.exists(target) and os.path.getsize(target):
            if _are_alike(new, target):
                return
            kept = _move_aside(target, hide_old)
        os.replace(new, target)

    with _writing(path, install) as stream:
        yield stream
    if kept:
        if not os.path.islink(path):
            kept = os.path.join(os.path.dirname(path), os.path.basename(kept))
        warn(f"{os.fspath(path)} is replaced; the different file that was there is kept as {kept}")


def _are_alike(first: str, second: str) -> bool:
    try:
        return filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False


def _move_aside(path: str, hide: bool) -> str:
    """Rename a file to a name that nothing has, and return that."""
    folder, name = os.path.split(path)
    for number in count(1):
        aside = os.path.join(folder, f"{'.' * hide}{name}.old-{number}")
        # Making the file claims its name, against another process too.
        with suppress(FileExistsError), open(aside, "xb"):
            break
    try:
        os.replace(path, aside)
    except OSError:
        os.unlink(aside)
        raise
    return aside


@contextmanager
def _writing(path: StrPath, install: _Install) -> Iterator[BinaryIO]:
    _check_name(path)
    with file_errors("write", path):
        if os.fspath(path) == "-":
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif _is_stream(path):
            with open(path, "wb") as stream:
                yield stream
        else:
            with _replacing(path, install) as staged, open(staged, "wb") as stream:
                yield stream


def _check_name(path: StrPath) -> None:
    name = os.fspath(path)
    if name == "-":
        if sys.stdout is None or sys.stdout.closed:
            raise FileError("stdout is closed; redirect it, or name a file to write")
    elif not name:
        raise FileError("the output's name is empty; name a file to write")
    elif os.path.isdir(name):
        raise FileError(f"cannot write {name}: it is a folder; name a file in it")
    elif os.path.basename(name) in ("", os.curdir, os.pardir):
        raise FileError(
            f"cannot write {name}: that names a folder, and there is none; "
            "name a file in a folder that exists"
        )


@contextmanager
def _replacing(path: StrPath, install: _Install) -> Iterator[str]:
    """Yield the name of an empty file, which becomes `path` if the block succeeds."""
    folder, name = os.path.split(os.path.realpath(path))
    folder_fd = os.open(folder, os.O_RDONLY)
    try:
        yield from _stage(folder_fd, folder, name, install)
    finally:
        os.close(folder_fd)


def _is_stream(path: StrPath) -> bool:
    """Whether `path` is stdout, a pipe or a device, which must be written and not replaced."""
    return os.fspath(path) == "-" or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    )


def _stage(folder_fd: int, folder: str, name: str, install: _Install) -> Iterator[str]:
    target = os.path.join(folder, name)
    temporary = os.path.join(folder, f".lmstore-{os.urandom(6).hex()}.tmp")
    nameless = _open_nameless(folder)
    try:
        if nameless is None:
            fd = os.open(temporary, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        else:
            fd = nameless
        with open(fd, "rb", buffering=0):
            staged = temporary if nameless is None else f"/proc/self/fd/{fd}"
            yield staged
            with suppress(OSError):
                os.fchmod(fd, stat.S_IMODE(os.stat(target).st_mode))
            os.fsync(fd)
            if nameless is not None:
                # A folder descriptor makes Python call linkat, which follows the /proc link.
                os.link(staged, temporary, dst_dir_fd=folder_fd)
        install(temporary, target)
        with suppress(OSError):
            os.fsync(folder_fd)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(temporary)


def _open_nameless(folder: str) -> int | None:
    """A file with no name yet, which even a kill cannot leave behind, where Linux offers one."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None
