"""Read the rows of a table of hypotheses or references, and know its columns by their names."""

import re
from collections.abc import Sequence

from lmstore.text.cells.dialect import unquoted
from lmstore.text.cells.loose import sentence_cells
from lmstore.tokens.special import spell, unspell

SEPARATORS = ("\t", ";", ",")
# In each, an earlier name wins. Names are compared in lower case, without spaces or punctuation.
_NAMES = {
    "id": "uttid utteranceid utt id key sentid sentenceid segmentid segment filename file path "
    "audio name utterance",
    "score": "score totalscore total acousticscore amscore acscore ascore asrscore acoustic am "
    "logprob logprobability logp loglikelihood loglik logscore",
    "cost": "cost totalcost acousticcost amcost accost asrcost nll loss",
    "text": "text words hypothesis hyp transcript transcription sentence reference ref candidate "
    "translation",
}

_COST = re.compile(r".*(costs?|loss|nll|surprisal)|(neg|negative|negated|minus)(log|ll|lp|score).*")
# Lower is better in these too, but no change of sign makes them log probabilities.
_OTHER_PENALTY = re.compile(r".*(perplexity|ppl|distance)|wer|cer|errors?|rank")


def split_cells(line: str, separator: str) -> list[str]:
    """A row's cells, without quotes or the empty cells at its end."""
    # A quote that stands alone is a token of the text.
    cells = line.split(separator) if '\t" ' in line else sentence_cells(line, separator)
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_row(line: str) -> bool:
    """Whether it is neither a row of empty cells nor Excel's hint at the separator."""
    return bool(line.strip(' \t;,"')) and not re.fullmatch(r'"?sep=."? *', line)


def named_columns(cells: Sequence[str]) -> dict[str, int]:
    """The places of those of "id", "score", "cost" and "text" that a header row names."""
    names = list(map(plain_name, cells))
    columns = {}
    for role, choices in _NAMES.items():
        if places := [names.index(choice) for choice in choices.split() if choice in names]:
            columns[role] = places[0]
    if costs := [place for place, cell in enumerate(cells) if names_a_cost(cell)]:
        columns.setdefault("cost", costs[0])
    return columns


def names_a_cost(heading: str) -> bool:
    """Whether the column holds negated log probabilities."""
    return bool(_COST.fullmatch(plain_name(heading)))


def names_another_penalty(heading: str) -> bool:
    """Whether lower is better in the column, although it holds no costs."""
    return bool(_OTHER_PENALTY.fullmatch(plain_name(heading)))


def plain_name(heading: str) -> str:
    """Return a column's name in lower case, without spaces or punctuation."""
    # A unit may follow the name, as in "cost (nats)".
    return re.sub(r"(?<=.)\(.*\)$|[^a-z0-9]", "", heading.lower())


def unquoted_column(lines: Sequence[str]) -> list[str] | None:
    """The cells of a table with one column, or None if the lines' quotes are part of their text.

    R quotes every cell. A spreadsheet quotes just those that hold a quote or its separator.
    """
    cells = list(map(_unquoted, lines))
    quoted = [cell for cell in cells if cell is not None]
    bare = "".join(line for line, cell in zip(lines, cells, strict=True) if cell is None).strip()
    had_to_quote = '"' not in bare and any(
        mark not in bare and all(mark in cell or '"' in cell for cell in quoted) for mark in ",;"
    )
    if not quoted or (bare and not had_to_quote):
        return None
    return [line if cell is None else cell for line, cell in zip(lines, cells, strict=True)]


def _unquoted(line: str) -> str | None:
    cell = line.strip()
    text = spell(unquoted(unspell(cell)))
    # Quotes that stand alone are tokens of the text.
    return None if text == cell or (text.strip() and text[0] == text[-1] == " ") else text
