"""Read SRILM's n-best lists and word meshes. See formats/lattices.md."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from lmstore.decode.inputs.fillers import Fillers
from lmstore.decode.inputs.lists.scores import ScoreReader, is_number
from lmstore.decode.inputs.utterance import Lines, Utterance, content_lines, id_of_file, read_number
from lmstore.decode.stack.lattice import Lattice, split_words
from lmstore.errors import InputError

LIST_HEADERS = ("NBestList1.0", "NBestList2.0")
_LOG10_PER_BYTELOG = 1024 * math.log10(1.0001)
_TIMED_WORD = re.compile(r"(\S+) \( st: (\S+) et: (\S+) g: \S+ a: (\S+) \)(?: |$)", re.ASCII)
_IGNORED_MESH_LINES = ("posterior", "reference", "hyps", "info", "time")
_Entries = list[tuple[int, list[str]]]


def has_three_columns(fields: list[str]) -> bool:
    """Whether a line starts with an acoustic score, a language score and a number of words."""
    return len(fields) >= 3 and all(map(is_number, fields[:2])) and fields[2].isdecimal()


def has_bytelog(fields: list[str]) -> bool:
    """Whether a line starts with a score in parentheses, as in SRILM's NBestList formats."""
    return bool(fields and re.fullmatch(r"\([-+]?\d+(\.\d*)?(e[-+]?\d+)?\)", fields[0]))


def read_srilm_lists(
    lines: Lines, name: str, fillers: Fillers, scale: float
) -> Iterator[Utterance]:
    """Yield an utterance for each list. A file has one list, or one under each of its headers."""
    key = id_of_file(name, "nbest|score|txt")
    for header, entries in _lists(lines, name):
        if header == "NBestList2.0":
            hypotheses = [_timed(fields, name, number) for number, fields in entries]
        elif header or has_bytelog(entries[0][1]):
            hypotheses = [(" ".join(f[1:]), _bytelog(f, name, number)) for number, f in entries]
        else:
            hypotheses = _three_columns(entries, name)
        spoken = [(fillers.in_list(text), scale * score) for text, score in hypotheses]
        yield Utterance(key, Lattice.from_nbest(spoken), entries[0][0])


def _lists(lines: Lines, name: str) -> Iterator[tuple[str | None, _Entries]]:
    header: str | None = None
    entries: _Entries = []
    for number, line in content_lines(lines):
        if line.strip() not in LIST_HEADERS:
            entries.append((number, split_words(line)))
            continue
        if entries:
            yield header, entries
        elif header:
            raise InputError.at(name, number, "the list before this one has no hypothesis")
        header, entries = line.strip(), []
    if not entries:
        raise InputError(f"{name}: the list has no hypothesis")
    yield header, entries


def _three_columns(entries: _Entries, name: str) -> list[tuple[str, float]]:
    """Read lines that start with three numbers. The model replaces their language score."""
    for number, fields in entries:
        if not has_three_columns(fields):
            raise InputError.at(name, number, "expected two scores, the number of words, and words")
    scores = ScoreReader(name).read([(number, fields[0]) for number, fields in entries])
    return [(" ".join(f[3:]), score) for (_, f), score in zip(entries, scores, strict=True)]


def _bytelog(fields: list[str], name: str, number: int) -> float:
    if not has_bytelog(fields):
        raise InputError.at(name, number, "expected a score in parentheses, and then words")
    return float(fields[0][1:-1]) * _LOG10_PER_BYTELOG


def _timed(fields: list[str], name: str, number: int) -> tuple[str, float]:
    """The words of a line of NBestList2.0, and the sum of their acoustic scores."""
    _bytelog(fields, name, number)
    text, place = " ".join(fields[1:]), 0
    words, score, word_start, word_end = [], 0.0, math.inf, math.inf
    while place < len(text):
        if not (match := _TIMED_WORD.match(text, place)):
            raise InputError.at(name, number, "expected WORD ( st: TIME et: TIME g: N a: N )")
        start, end, acoustic = (read_number(value, name, number) for value in match.groups()[1:])
        # Phones and their states lie within the time of their word.
        if not word_start <= start <= end <= word_end:
            words.append(match[1])
            score, word_start, word_end = score + acoustic, start, end
        place = match.end()
    return " ".join(words), score * _LOG10_PER_BYTELOG


def read_meshes(lines: Lines, name: str, fillers: Fillers) -> Iterator[Utterance]:
    """Yield an utterance for each confusion network that `lattice-tool -write-mesh` wrote."""
    entries: _Entries = []
    has_size = False
    for number, line in content_lines(lines):
        fields = split_words(line)
        if has_size and fields[0] in ("name", "numaligns"):
            yield _mesh(entries, name, fillers)
            entries, has_size = [], False
        has_size |= fields[0] == "numaligns"
        entries.append((number, fields))
    if not entries:
        raise InputError(f"{name}: there is nothing to decode")
    yield _mesh(entries, name, fillers)


def _mesh(entries: _Entries, name: str, fillers: Fillers) -> Utterance:
    key, size = id_of_file(name, "mesh|sausage|cn|wlat"), None
    slots: dict[float, dict[str, float]] = {}
    for number, (kind, *values) in entries:
        if kind == "name" and values:
            key = " ".join(values)
        elif kind == "numaligns" and values:
            size = read_number(values[0], name, number)
        elif kind == "align" and len(values) % 2:
            slot = slots.setdefault(read_number(values[0], name, number), defaultdict(float))
            for word, value in zip(values[1::2], values[2::2], strict=True):
                if (posterior := read_number(value, name, number)) < 0:
                    raise InputError.at(name, number, f"{value} is no probability")
                slot[fillers.in_lattice(word)] += posterior
        elif kind not in _IGNORED_MESH_LINES:
            raise InputError.at(name, number, "expected align N WORD POSTERIOR ...")
    if size != len(slots):
        cause = f"numaligns does not give the {len(slots)} slots found; is the file cut short?"
        raise InputError.at(name, entries[-1][0], cause)
    return Utterance(key, Lattice.from_slots(slots[n] for n in sorted(slots)), entries[0][0])
