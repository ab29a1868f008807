"""Read a user's replacements for prose, such as "Mr." to "mister"."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from lmstore.errors import InputError, warn
from lmstore.output import StrPath
from lmstore.text.blocks import read_lines
from lmstore.text.cells.loose import sentence_cells
from lmstore.text.compression import display_name
from lmstore.tokens.special import spell

Replacements = StrPath | Mapping[str, str]

_ARROW = re.compile(r"\s*(?:=>|->|\u2192)\s*|\s+=(?:\s+|$)")
_REMARK = re.compile(r"(?<=\S)\s+#\s.*")
_HEADING = re.compile(
    r"(from|find|old|source|written|word|text|original|abbreviation)"
    r"\t(to|replace\w*|new|target|spoken|expansion)",
    re.IGNORECASE,
)


def read_replacements(source: Replacements, encoding: str | None) -> dict[str, str]:
    """What to find, with what to write for it, from a mapping or any file in docs/prose.md."""
    if not isinstance(source, str | os.PathLike):
        return _checked(source, "the replacements")
    name = display_name(source)
    lines = {number: spell(line) for number, line in read_lines(source, encoding)}
    if re.fullmatch(r'(?s)\s*(\{\s*["}].*|\[\s*\[.*\])\s*', text := "\n".join(lines.values())):
        return _from_json(text, name)
    replacements: dict[str, str] = {}
    for number, (found, written) in _pairs(lines, name):
        if replacements.setdefault(found, written) != written:
            raise InputError.at(name, number, f"{found!r} has another replacement above")
    if not replacements:
        warn(f"{name} has no replacements")
    return replacements


def _from_json(text: str, name: str) -> dict[str, str]:
    try:
        content = dict(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError.at(name, error.lineno, f"not valid JSON: {error.msg}") from None
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{name}: expected a JSON object, or a list of pairs") from None
    return _checked(content, name)


def _checked(mapping: object, name: str) -> dict[str, str]:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{name} must be a file or a mapping, not a {type(mapping).__name__}")
    for text in (*mapping, *mapping.values()):
        if not isinstance(text, str) or re.search("[\0\ud800-\udfff]", text):
            raise InputError(f"{name}: each must be text, and {text!r:.40} is not")
    return dict(mapping)


def _pairs(lines: dict[int, str], name: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's two sides. The whole file parts them in one way."""
    filled = {number: line for number, line in lines.items() if line.strip(" \t,;")}
    split = _splitter([line for line in filled.values() if not line.lstrip().startswith("#")])
    is_first = True
    for number, line in filled.items():
        sides = [side.strip() for side in split(_REMARK.sub("", line))]
        if line.lstrip().startswith("#") and (
            split is str.split or sides[0] != "#" or not sides[1:]
        ):
            continue
        if len(sides) < 2 or not sides[0] or any(sides[2:]):
            cause = f"expected what to find, a tab, and what to write, not {line[:40]!r}"
            raise InputError.at(name, number, cause)
        if not (is_first and _HEADING.fullmatch("\t".join(sides[:2]))):
            yield number, sides[:2]
        is_first = False


def _splitter(lines: list[str]) -> Callable[[str], list[str]]:
    if not lines or any("\t" in line.lstrip() for line in lines):
        return lambda line: sentence_cells(re.sub("\t+", "\t", line.lstrip()), "\t")
    if any(_ARROW.search(line, 1) for line in lines):
        return lambda line: _ARROW.split(line, maxsplit=1)
    if all(": " in line for line in lines):
        return lambda line: line.split(": ", 1)
    for separator in ",;":
        if 2 * sum(separator in line[1:] for line in lines) > len(lines):
            return partial(sentence_cells, separator=separator)
    return str.split
