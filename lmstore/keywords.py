"""Reword a message for a Python caller, who passed keywords and typed no flags."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_KEYWORDS = (
    "acoustic-scale|among|beam|bits|component|counts|dev|encoding|fillers|keep-counts|layout"
    "|lowercase|max-size|max-vocab|memory|min-count|nbest|normalize|order|penalty|recipe|scheduler"
    "|set|smoothing|stack-size|symbols|temp-dir|temperature|threads|threshold|to|tokens|update"
    "|vocab|weight|weights|format|beam-width|blank|blank-penalty|hotword-weight|known-only"
    "|unknown-bonus|word-bonus"
)
_RENAMED = {"set": "settings", "format": "form"}
_NAMED_VALUES = r"char|NFKC|compact|counts|class|text|confusion|srilm|[\d.]+[kMG]i?B?"
# A command in backticks stays as it is, since that is how it must be typed.
_FLAG = re.compile(
    rf"`[^`]*`|(?<![\w/-])--({_KEYWORDS})(?![\w=-])(?: (?:(\d+)|({_NAMED_VALUES}))(?![\w=-]))?"
)

# Of the process and not of a context, since errors also arise on a task's threads.
_on_command_line = False


@contextmanager
def keeping_flags() -> Iterator[None]:
    """Inside the block, messages keep their flags."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def for_caller(message: str) -> str:
    return message if _on_command_line else _FLAG.sub(_as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    flag, number, name = match.groups()
    if flag is None:
        return match[0]
    keyword = _RENAMED.get(flag, flag.replace("-", "_"))
    if number or name:
        return f"{keyword}={number}" if number else f'{keyword}="{name}"'
    # Inside a sentence, the sign shows that it is a keyword and no plain word.
    return keyword + "=" * (match.start() > 0)
