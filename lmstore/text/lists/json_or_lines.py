"""Open a small list that may be written as JSON, or with an entry on each line."""

import json
import re
from typing import Any

from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.text.blocks import read_lines
from lmstore.tokens.special import spell

# A list may start with [PAD], or with brackets and a quote on lines of their own.
_JSON = re.compile(r'\s*(\[\s*)?[\[{]\s*"(?!\n|$)|\s*(\[\s*\]|\{\s*\})\s*$')


def lines_of(path: StrPath, encoding: str | None) -> list[str]:
    """The file's lines, the empty ones included."""
    return [spell(line) for _, line in read_lines(path, encoding)]


def json_in(lines: list[str], name: str) -> Any:
    """What the lines hold, or None if they are not meant as JSON."""
    text = "\n".join(lines)
    if not _JSON.match(text):
        return None
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError.at(name, error.lineno, f"not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: this JSON is nested too deeply, or has a huge number") from None
