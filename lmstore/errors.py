"""Every error and warning that lmstore raises, and the checks of options that raise them."""

import errno
import math
import os
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, Self

from lmstore.messages import Message, Option


class Error(Exception):
    """The base of lmstore's errors. The message is one line, fit to show a user.

    `options` has the keywords of the options that the message names, and `option` the first.
    """

    def __init__(self, *args: object) -> None:
        self.message = Message([args[0]] if args and isinstance(args[0], str) else [])
        super().__init__(*(str(each) if isinstance(each, Message) else each for each in args))

    @property
    def options(self) -> tuple[str, ...]:
        """The keywords of the options that the message names, in order."""
        return tuple(option.keyword for option in self.message.options)

    @property
    def option(self) -> str | None:
        """The first of `options`, or None."""
        return next(iter(self.options), None)

    def __reduce__(self) -> tuple[Any, ...]:
        state = vars(self) | ({"errno": self.errno} if isinstance(self, OSError) else {})
        return type(self), self.args, state


class OptionError(Error, ValueError):
    """An option is out of range, or conflicts with another."""


class UnknownOptionError(OptionError, TypeError):
    """A keyword is no option at all, as when it is misspelt. Python's own error is a TypeError."""


class InputError(Error, ValueError):
    """Text or a foreign file is malformed, or passes a limit.

    A fault at one place has the name of its `file`, and its `line` or `record`, counted from 1,
    where that is known. `cause` is the message without them.
    """

    file: str | None = None
    line: int | None = None
    record: int | None = None

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.cause = self.message

    @classmethod
    def at(cls, name: str, line: int | None, cause: str, *, record: int | None = None) -> Self:
        """Make the error for a fault at a `line` or a `record` of the file `name`.

        `cause` says what is wrong.
        """
        unit, number = ("line", line) if record is None else ("record", record)
        error = cls((f"{name}: " if number is None else f"{name}, {unit} {number}: ") + cause)
        error.file, error.line, error.record, error.cause = name, line, record, Message([cause])
        return error


class ModelFileError(Error, ValueError):
    """A model's file is damaged, is of another format, or is too new for this release."""


class ForeignModelError(ModelFileError, InputError):
    """A model in another toolkit's format is damaged: it is a model and an input at once."""


class QueryError(Error, ValueError):
    """A query used a closed model, a state of another model, or an id outside the vocabulary."""


class ClusterError(Error):
    """A Dask cluster cannot be reached, or cannot do the work."""


class FileError(Error, OSError):
    """The system refused to read or write a file."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class MissingLibraryError(Error, ImportError):
    """The work needs one of lmstore's extras, which is not installed."""


class ModelWarning(UserWarning):
    """The work went on, with a fallback or a repair that the user should know of."""


def warn(message: str) -> None:
    """Issue a ModelWarning. Its argument is the Message, for the command line to spell."""
    warnings.warn(ModelWarning(Message([message])), stacklevel=2)


def check_choice(option: Option | str, value: object, choices: Collection[str]) -> None:
    """Raise OptionError unless the value of `option` is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise OptionError(option + f" must be one of {', '.join(choices)}, not {value!r}")


def check_known(given: Iterable[str], known: Collection[str], owner: str) -> None:
    """Raise UnknownOptionError for a keyword that is not among those `known` to their `owner`."""
    for name in given:
        if name not in known:
            from difflib import get_close_matches

            close = get_close_matches(name, known, 1)
            advice = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(known)}"
            raise UnknownOptionError(f"{owner} has no setting " + Option(name) + f"; {advice}")


def check_range(option: Option | str, value: object, low: int, high: int) -> None:
    """Raise OptionError unless the value of `option` is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise OptionError(option + f" must be a whole number, not {value!r}")
    if not low <= value.__index__() <= high:
        raise OptionError(option + f" must be from {low} to {high:,}, not {value}")


def checked_number(
    option: Option | str, value: object, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return `value` as a float, or raise OptionError if it is no number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        if low == -math.inf:
            limits = "" if high == math.inf else f", {high} or less"
        else:
            limits = f", {low} or more" if high == math.inf else f", from {low} to {high}"
        raise OptionError(option + f" must be a number{limits}, not {value!r}")
    return float(value)


@contextmanager
def file_errors(action: str, name: str | os.PathLike[str], advice: str = "") -> Iterator[None]:
    """Turn the system's errors into ours, naming the file that the user knows."""
    try:
        yield
    except (Error, BrokenPipeError):
        raise
    except OSError as error:
        kind = MissingFileError if error.errno == errno.ENOENT else FileError
        ours = kind(f"cannot {action} {os.fspath(name)}: {error.strerror or error}" + advice)
        ours.errno = error.errno
        raise ours from error
