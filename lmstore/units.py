"""Sizes as people write and read them."""

import re

from lmstore.errors import OptionError

_SIZE = re.compile(r"(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?b)?|b)?", re.IGNORECASE)


def parse_size(option: str, size: int | str) -> int:
    """Bytes in `size`: 10MB is decimal; 10M and 10MiB are binary, as in `sort` and lmplz."""
    match = _SIZE.fullmatch(str(size).strip())
    if not match:
        raise OptionError(f"{option} must be a size such as 500M, 10MB or 2GiB, not {size!r}")
    number, prefix, suffix = match.groups()
    base = 1000 if (suffix or "").lower() == "b" else 1024
    return int(float(number) * base ** ("kmgt".index(prefix.lower()) + 1 if prefix else 0))


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB"):
        if size < 1000:
            return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1000
    return f"{size:.2f} GB"
