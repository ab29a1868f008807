"""Read a list of strings that was printed into a cell, as JSON, Python or NumPy prints one."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

_START = re.compile(r"""\s*(?:\[\s*)+["'\]]""")
# Only the escapes that repr() writes, since Python warns of unknown ones.
_ESCAPE = r"""\\[\\'"nrtxuU]"""
_PART = re.compile(rf"""'(?:[^'\\]|{_ESCAPE})*'|"(?:[^"\\]|{_ESCAPE})*"|[^\s,]""")


def printed_list(text: str) -> list[Any] | None:
    """Return the list, perhaps of lists, that `text` spells; None if it is other text."""
    if not _START.match(text):
        return None
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    # NumPy prints no commas, and Python would then read all the strings as one.
    unclosed: list[list[Any]] = [[]]
    for part in _PART.findall(text):
        if part == "[":
            unclosed.append([])
        elif part == "]" and len(unclosed) > 1:
            closed = unclosed.pop()
            unclosed[-1].append(closed)
        elif len(part) == 1:
            return None
        else:
            try:
                unclosed[-1].append(ast.literal_eval(part) if "\\" in part else part[1:-1])
            except (ValueError, SyntaxError):
                return None
    return unclosed[0][0] if len(unclosed) == len(unclosed[0]) == 1 else None
