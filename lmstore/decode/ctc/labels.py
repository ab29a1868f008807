"""A recogniser's labels and a caller's hotwords, as the bytes that the runtime reads."""

from collections.abc import Iterable, Mapping, Sequence

from lmstore.errors import InputError, OptionError
from lmstore.messages import Option
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import unspell

Labels = Sequence[str] | Mapping[str, int]

# Byte-level tokenizers mark a space so. It has a lower case, which is no mark.
_SPACE_MARK = "\N{LATIN CAPITAL LETTER G WITH DOT ABOVE}".encode()


def listed_labels(labels: Labels) -> tuple[str, ...]:
    """The labels in the order of their columns. A mapping gives each label's column."""
    if isinstance(labels, Mapping):
        columns = list(labels.values())
        if any(type(column) is not int for column in columns):
            raise InputError("each label's column must be a whole number")
        if missing := set(range(len(columns))).difference(columns):
            raise InputError(f"no label has the column {min(missing)}")
        labels = sorted(labels, key=labels.__getitem__)
    for label in labels:
        _check_text("label", label)
    return tuple(map(str, labels))


def blank_column(blank: int | None, label_count: int) -> int | None:
    """Return the blank's column, counted from the start; None lets the runtime find it by name."""
    if blank is None:
        return None
    is_number = hasattr(blank, "__index__") and not isinstance(blank, bool)
    if not is_number or not -label_count <= blank < label_count:
        cause = f" must be one of the {label_count} columns, not {blank!r}"
        raise OptionError(Option("blank") + cause)
    return int(blank) % label_count


def spelled_labels(labels: Sequence[str], rules: TextRules) -> list[bytes]:
    """Each label as the model would spell it."""
    encoded = list(map(unspell, labels))
    if any(label.startswith(_SPACE_MARK) and label != _SPACE_MARK for label in encoded):
        parts = (label.split(_SPACE_MARK) for label in encoded)
        return [_SPACE_MARK.join(map(rules.rewrite, each)) for each in parts]
    return list(map(rules.rewrite, encoded))


def spelled_hotwords(hotwords: Iterable[str], rules: TextRules) -> list[bytes]:
    """Return the hotwords as the model would spell them."""
    phrases = []
    for phrase in hotwords:
        _check_text("hotword", phrase)
        phrases.append(rules.rewrite(unspell(" ".join(phrase.split()))))
    return phrases


def _check_text(kind: str, text: object) -> None:
    if not isinstance(text, str):
        raise InputError(f"each {kind} must be a string, and {text!r} is not")
    if "\0" in text:
        raise InputError(f"the {kind} {text!r} has a NUL in it")
