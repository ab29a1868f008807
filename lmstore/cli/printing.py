"""Print the commands' results and messages."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from lmstore import progress


def say(message: str) -> None:
    """Print one line on stderr. Control characters from a user's file are shown, not obeyed."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    # A message that nobody can read is no reason to stop the work.
    with suppress(OSError):
        progress.clear()
        print(shown, file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def print_table(rows: Iterable[Sequence[object]]) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(len(cell) for cell in column) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def value_text(value: Any) -> str:
    """Format a value of any type for a table or a message."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {value_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return " ".join(map(value_text, value))
    if isinstance(value, bool) or value is None:
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def recipe_choices(budget: dict[str, Any]) -> list[str]:
    """Describe what --max-size did to a recipe."""
    values = f"{budget['bits']} bits a value" if budget["bits"] else "lossless values"
    lines = [f"chose the {budget['layout']} layout with {values}"]
    for name, counts in budget.get("min_counts", {}).items():
        lines.append(f"raised {name}.min_count to {' '.join(map(str, counts))}")
    for key, text in (("dev_perplexity", "the dev text"), ("held_perplexity", "held-out text")):
        if key in budget:
            before, after = budget[f"{key}_before"], budget[key]
            change = f"{after / before - 1:+.1%}"
            lines.append(f"cost: perplexity {before:.2f} to {after:.2f} ({change}) on {text}")
    return lines
