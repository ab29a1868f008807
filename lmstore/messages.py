"""Messages that carry the options they name as data, so that each front end spells them its way.

    >>> message = "train it with " + Option("keep_counts", True)
    >>> message
    'train it with keep_counts=True'
    >>> message.with_flags()
    'train it with --keep-counts'

Join the parts with `+`. Formatting a message into another string would keep only Python's spelling.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

# The keywords whose flag is not the same word.
_FLAGS = {"settings": "set", "form": "format"}


class Option(NamedTuple):
    """An option that a message names."""

    keyword: str
    """Its name in Python."""
    value: object = None
    """A value to advise: True for a switch, or a tuple of values to choose from."""
    key: str | None = None
    """One of its entries, for an option such as `settings` that holds several."""

    def as_keyword(self, is_subject: bool = False) -> str:
        """Spell it as a Python caller writes it.

        Backticks tell a keyword from a plain word, unless it is the message's lone subject.
        """
        if self.key is not None:
            return f'{self.keyword}["{self.key}"]' + "".join(f"={v}" for v in self._listed(True))
        if self.value is None:
            return self.keyword if is_subject else f"`{self.keyword}`"
        return f"{self.keyword}={''.join(self._listed(True))}"

    def as_flag(self) -> str:
        """Spell it as the command line takes it."""
        flag = "--" + _FLAGS.get(self.keyword, self.keyword.replace("_", "-"))
        if self.key is not None:
            return "=".join([f"{flag} {self.key}", *self._listed(False)])
        return flag if self.value is True else " ".join([flag, *self._listed(False)])

    def _listed(self, quoted: bool) -> list[str]:
        """The values in one phrase, or nothing if it has none."""
        if self.value is None:
            return []
        values = self.value if isinstance(self.value, tuple) else (self.value,)
        *others, last = (f'"{v}"' if quoted and isinstance(v, str) else str(v) for v in values)
        return [f"{', '.join(others)} or {last}" if others else last]

    def __add__(self, other: "str | Option") -> "Message":  # type: ignore[override]
        return Message([self, other])

    def __radd__(self, other: str) -> "Message":
        return Message([other, self])


class Message(str):
    """Text and options in a row. As a string, it is spelled for a Python caller."""

    parts: tuple[str | Option, ...]

    def __new__(cls, pieces: Iterable[str | Option]) -> "Message":
        parts = [
            part
            for piece in pieces
            for part in (piece.parts if isinstance(piece, Message) else [piece])
            if part
        ]
        is_lone = sum(isinstance(part, Option) for part in parts) == 1
        spelled = (
            part.as_keyword(is_lone and not place) if isinstance(part, Option) else part
            for place, part in enumerate(parts)
        )
        message = super().__new__(cls, "".join(spelled))
        message.parts = tuple(parts)
        return message

    @property
    def options(self) -> tuple[Option, ...]:
        """The options that it names, in order."""
        return tuple(part for part in self.parts if isinstance(part, Option))

    def with_flags(self) -> str:
        """Spell it for the command line."""
        return "".join(part.as_flag() if isinstance(part, Option) else part for part in self.parts)

    def __add__(self, other: str | Option) -> "Message":
        return Message([self, other])

    def __radd__(self, other: str) -> "Message":
        return Message([other, self])

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.parts,)


def listed(items: Iterable[str | Option], conjunction: str = "and") -> Message:
    """Join some options or words as a sentence would: a, b and c."""
    *others, last = items
    parts = [part for item in others for part in (item, ", ")][:-1]
    return Message([*parts, f" {conjunction} " * bool(others), last])
