"""A recogniser's labels and a caller's hotwords, as the bytes that the runtime reads."""

from collections.abc import Iterable, Sequence

from lmstore.errors import OptionError
from lmstore.messages import Option
from lmstore.text.lists.labels import check_text
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import unspell

# Byte-level tokenizers mark a space so. It has a lower case, which is no mark.
_SPACE_MARK = "\N{LATIN CAPITAL LETTER G WITH DOT ABOVE}".encode()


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
        check_text("hotword", phrase)
        text = unspell(" ".join(phrase.split()))
        # The runtime has the table of a model of prose, and applies it.
        phrases.append(text if rules.prose else rules.rewrite(text))
    return phrases
