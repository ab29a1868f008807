"""The blank's column, as a caller gives it."""

from lmstore.errors import OptionError
from lmstore.messages import Option


def blank_column(blank: int | None, label_count: int) -> int | None:
    """Return the blank's column, counted from the start; None lets the runtime find it by name."""
    if blank is None:
        return None
    is_number = hasattr(blank, "__index__") and not isinstance(blank, bool)
    if not is_number or not -label_count <= blank < label_count:
        cause = f" must be one of the {label_count} columns, not {blank!r}"
        raise OptionError(Option("blank") + cause)
    return int(blank) % label_count
