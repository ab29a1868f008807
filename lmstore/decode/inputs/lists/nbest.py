"""Read n-best lists with ids: plain, from Moses, or from a spreadsheet. See docs/decoding.md."""

from collections.abc import Iterator, Sequence
from itertools import chain, groupby

from lmstore.decode.inputs.fillers import Fillers
from lmstore.decode.inputs.lists.nbest_layout import (
    MOST_HEADER_LINES,
    Layout,
    Row,
    find_layout,
    is_scored,
)
from lmstore.decode.inputs.lists.scores import ScoreReader, is_fraction, is_negative, negated
from lmstore.decode.inputs.table import is_row, names_a_cost, names_another_penalty, split_cells
from lmstore.decode.inputs.utterance import Lines, Utterance, content_lines
from lmstore.decode.stack.lattice import Lattice
from lmstore.errors import InputError, warn

_SUMMARY_ROWS = ("total", "grand total", "sum", "average", "mean")
_HEADER_ADVICE = (
    "name the columns in a first row, with id, score and text among them "
    "(cost in place of score, if lower is better)"
)


def read_nbest(lines: Lines, name: str, fillers: Fillers, to_log10: float) -> Iterator[Utterance]:
    """Yield an utterance for each run of lines with one id. `to_log10` multiplies the scores."""
    finished: set[str | None] = set()
    score_reader = ScoreReader(name)
    for key, group in groupby(_rows(lines, name), lambda entry: entry[1].id):
        numbers, rows = zip(*group, strict=True)
        if key in finished:
            cause = f"the lines of id {key} are apart; sort the file by id"
            raise InputError.at(name, numbers[0], cause)
        if not finished and _words_start_with_a_score(rows):
            warn(f"{name}: the words start with a number; if it is a column, {_HEADER_ADVICE}")
        if str(key).lower() in _SUMMARY_ROWS and not any(row.text for row in rows):
            warn(f"{name}, line {numbers[0]}: {key} is taken for an id; if it is none, remove it")
        finished.add(key)
        scores = score_reader.read([(n, row.score) for n, row in zip(numbers, rows, strict=True)])
        texts = [(fillers.in_translation if r.moses else fillers.in_list)(r.text) for r in rows]
        hypotheses = zip(texts, (score * to_log10 for score in scores), strict=True)
        yield Utterance(key, Lattice.from_nbest(hypotheses), numbers[0])


def _rows(lines: Lines, name: str) -> Iterator[tuple[int, Row]]:
    lines = (entry for entry in content_lines(lines) if is_row(entry[1]))
    head = _first_lines(lines)
    layout, skipped = find_layout([line for _, line in head])
    are_costs = bool(skipped) and _heads_costs(layout, *head[skipped - 1], name)
    if skipped and not layout.header:
        warn(f"{name}, line {head[0][0]}: skipped as a header; to be sure, {_HEADER_ADVICE}")
    if layout.header and layout.id is not None and not layout.names_id:
        warn(f"{name}: column {layout.id + 1} is taken for the id; to be sure, {_HEADER_ADVICE}")
    for number, line in chain(head[skipped:], lines):
        # Joined files repeat their header.
        if line == layout.header:
            continue
        row = layout.row(line)
        if row is None or row.score.lower() == "score" or names_a_cost(row.score):
            raise InputError.at(name, number, _fault(layout, line))
        yield number, row._replace(score=negated(row.score)) if are_costs else row
        skipped = 0
    if skipped:
        raise InputError(f"{name}: there is nothing to decode under the header")


def _heads_costs(layout: Layout, number: int, header: str, name: str) -> bool:
    """Whether the header calls the scores costs. Other figures where lower wins are refused."""
    heading = row.score if (row := layout.row(header)) else ""
    if names_another_penalty(heading):
        cause = (
            f"{heading!r} is no log probability; give those as score, or their negatives as cost"
        )
        raise InputError.at(name, number, cause)
    return names_a_cost(heading)


def _fault(layout: Layout, line: str) -> str:
    """Why a line is no row."""
    if layout.row(line):
        return f"a header lacks the column of words, or is out of place; {_HEADER_ADVICE}"
    if not layout.separator:
        return "expected ID SCORE WORDS, or ID ||| WORDS ||| SCORE"
    if line.count('"') % 2:
        return "a quote is unmatched; a cell may not hold a line break"
    if len(split_cells(line, layout.separator)) <= layout.width:
        return "the id or the score is missing"
    return (
        f"expected {layout.width} cells; quote a cell that holds {layout.separator!r}, "
        f"or {_HEADER_ADVICE}"
    )


def _first_lines(lines: Lines) -> list[tuple[int, str]]:
    """Read up to the second scored row, which is enough to find the layout.

    No list is known to be whole before that, so a pipe loses no time.
    """
    head, rows = [], 0
    for number, line in lines:
        head.append((number, line))
        rows += is_scored(line)
        if rows == 2 or len(head) == MOST_HEADER_LINES + 2:
            break
    return head


def _words_start_with_a_score(rows: Sequence[Row]) -> bool:
    firsts = {row.text.split(None, 1)[0] if row.text.strip() else "" for row in rows}
    return all(map(is_negative, firsts)) or (len(firsts) > 1 and all(map(is_fraction, firsts)))
