"""Split the rows of a table as spreadsheets save them, and know its columns by their names."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress

SEPARATORS = ("\t", ";", ",")
# In each, an earlier name wins. Names are compared in lower case, without spaces or punctuation.
_NAMES = {
    "id": "uttid utteranceid utt id key sentid sentenceid segmentid segment filename file path "
    "audio name utterance",
    "score": "score totalscore total acousticscore amscore acscore ascore asrscore acoustic am "
    "logprob logprobability logp loglikelihood loglik logscore",
    "text": "text words hypothesis hyp transcript transcription sentence reference ref candidate "
    "translation",
}


def split_cells(line: str, separator: str) -> list[str]:
    """A row's cells, without quotes or the empty cells at its end."""
    cells = line.split(separator)
    # A quote that stands alone is a token of the text.
    if '"' in line and '\t" ' not in line:
        with suppress(csv.Error):
            cells = next(
                csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
            )
    cells = [cell.strip(" \t") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_row(line: str) -> bool:
    """Whether it is neither a row of empty cells nor Excel's hint at the separator."""
    return bool(line.strip(' \t;,"')) and not re.fullmatch(r'"?sep=."? *', line)


def named_columns(cells: Sequence[str]) -> dict[str, int]:
    """The places of those of "id", "score" and "text" that a header row names."""
    names = [re.sub("[^a-z0-9]", "", cell.lower()) for cell in cells]
    columns = {}
    for role, choices in _NAMES.items():
        if places := [names.index(choice) for choice in choices.split() if choice in names]:
            columns[role] = places[0]
    return columns
