"""Reword a message for a Python caller, who passed keywords and typed no flags."""

import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

_KEYWORDS = (
    "acoustic-scale|among|beam|bits|component|counts|dev|encoding|fillers|keep-counts|layout"
    "|lowercase|max-size|max-vocab|memory|min-count|nbest|normalize|order|penalty|recipe|scheduler"
    "|tokenizer|read-symbols|backoff-label|keystrokes|max-ngrams|mix|personal|base"
    "|set|smoothing|stack-size|symbols|temp-dir|temperature|threads|threshold|to|tokens|update"
    "|vocab|weight|weights|format|beam-width|blank|blank-penalty|hotword-weight|known-only"
    "|labels|unknown-bonus|word-bonus|field|score-field|min-perplexity|max-perplexity"
    "|skip-bad-records|plain-perplexity"
)
_RENAMED = {"set": "settings", "format": "form"}
_SWITCHES = ("keep-counts", "known-only", "lowercase", "plain-perplexity", "skip-bad-records")
# Any other word after a flag is the sentence going on.
_VALUE = (
    r"(?:char|NFKC|compact|tiny|fast|class|aggregate|utf-16-[lb]e|lms|arpa|sphinx|fst|counts|google"
    r"|text|confusion|nbest|srilm|slf|kaldi|mesh|\d+(?:\.\d+)?(?:[kMG]i?B?)?)(?![\w=-])"
)
_BETWEEN_VALUES = r"\|| or "
_FLAG = (
    r"(?<![\w/-])--(?:set (?P<key>[\w.-]*\w)|(?<=pass --)field (?P<field>[\w.:-]*[\w-])"
    rf"|(?P<flag>{_KEYWORDS})(?![\w=-]|\.\w)"
    rf"(?: (?P<values>{_VALUE}(?:(?:{_BETWEEN_VALUES}){_VALUE})*))?)"
)
# Backticks hold a command as it must be typed, and quotes hold the user's own text.
_QUOTED = r"""`[^`]*`|(?<!\w)'.*?'(?!\w)|(?<!\w)".*?"(?!\w)"""

# Of the process and not of a context, since errors also arise on a task's threads.
_on_command_line = False
_names_like_flags: deque[str] = deque(maxlen=64)


@contextmanager
def keeping_flags() -> Iterator[None]:
    """Inside the block, messages name options by their flags, as the command line needs."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def on_command_line() -> bool:
    """Return whether messages are for the command line, and not for a Python caller."""
    return _on_command_line


def note_file_name(path: str | os.PathLike[str]) -> None:
    """Keep a file's name as it is in later messages, even if part of it looks like a flag."""
    name = os.fsdecode(path)
    if "--" in name and name not in _names_like_flags and re.search(_FLAG, name):
        _names_like_flags.append(name)


def for_caller(message: str) -> str:
    """Return the message as it is on the command line, and with keywords for a Python caller."""
    return message if _on_command_line else with_keywords(message)


def with_keywords(message: str) -> str:
    """The message with each flag spelled as Python's keyword."""
    if "--" not in message:
        return message
    names = map(re.escape, sorted(_names_like_flags, key=len, reverse=True))
    return re.sub("|".join([*names, _QUOTED, _FLAG]), _as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    if match["key"]:
        return f'settings["{match["key"]}"]'
    if match["field"]:
        return f'field="{match["field"]}"'
    if not (flag := match["flag"]):
        return match[0]
    keyword = _RENAMED.get(flag, flag.replace("-", "_"))
    if match["values"]:
        values = re.split(_BETWEEN_VALUES, match["values"])
        *others, last = (v if re.fullmatch(r"[\d.]+", v) else f'"{v}"' for v in values)
        return f"{keyword}={', '.join(others)} or {last}" if others else f"{keyword}={last}"
    before, after = match.string[: match.start()], match.string[match.end() :]
    if flag in _SWITCHES and before.endswith(("with ", "pass ", "use ")):
        return f"{keyword}=True"
    # Backticks tell a keyword from a plain word, which the lone subject of a message does not need.
    return f"`{keyword}`" if before or re.search(_FLAG, after) else keyword
