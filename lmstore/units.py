"""Parse and print sizes in bytes, such as 10MB."""

import re

from lmstore.errors import OptionError
from lmstore.messages import Option

_SIZE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?b)?|b)?", re.IGNORECASE)
# More than any machine has, and still a number that a manifest can hold.
_BOUNDLESS = 1 << 62


def parse_size(option: Option | str, size: int | str) -> int:
    """Return `size` in bytes. 10MB is decimal; 10M and 10MiB are binary, as in `sort` and lmplz."""
    match = _SIZE.fullmatch(str(size).strip())
    if not match:
        advice = "; write it with no comma, as 1.5G or 1500M" if "," in str(size) else ""
        raise OptionError(
            option + f" must be a size such as 500M, 10MB or 2GiB, not {size!r}{advice}"
        )
    number, prefix, suffix = match.groups()
    base = 1000 if (suffix or "").lower() == "b" else 1024
    unit = base ** ("kmgt".index(prefix.lower()) + 1 if prefix else 0)
    return int(min(float(number) * unit, _BOUNDLESS))


def size_text(size: float) -> str:
    """Format a number of bytes in decimal units, such as "1.5 MB"."""
    for unit in ("B", "kB", "MB"):
        if size < 1000:
            return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1000
    return f"{size:.2f} GB"
