"""Recognise text whose words carry tags: CoNLL's columns, and `word/TAG`.

Each function takes a sample of stripped lines, none of them empty. It gives the cause and a command
that leaves just the sentences, in words for a warning, or None if it sees nothing.
"""

import re
from collections import Counter

# CoNLL-U gives a range to a contraction and a decimal to an empty node, beside the words' numbers.
_WORD_NUMBER = re.compile(r"\d{1,3}([-.]\d+)?")
_COMMENT = re.compile(r"#(begin|end) |# ?new(doc|par)|# .*=|-DOCSTART-")
_SPAN_TAG = re.compile(r"O|[BIESLUM]-\S+")
_CAPITAL_TAG = re.compile(r"[A-Z][A-Z\d$*+|.:_-]{0,11}")
_ANY_TAG = re.compile(r"[A-Za-z][A-Za-z\d$*+|.:=-]{0,19}|[^\w\s]{1,3}|-[LR]RB-")
# The commonest of the Penn Treebank, Brown, Universal Dependencies, and Chinese segmenters.
_KNOWN_TAG = re.compile(
    r"(NN|VB|JJ|RB|PRP|DT|NP|PP)[A-Z$]{0,2}(-[A-Z]{2})?|NOUN|VERB|DET|ADJ|ADP|ADV|PRON|PROPN|PUNCT"
    r"|[BI]-[A-Z]+|[NV]|N[RSZ]|VN",
    re.IGNORECASE,
)


def conll(lines: list[str], has_blank_lines: bool) -> str | None:
    """Check for a word on each line, with columns of tags. Blank lines part such sentences."""
    lines = [line for line in lines if not _COMMENT.match(line)]
    separator = "\t" if 2 * sum("\t" in line for line in lines) > len(lines) else None
    rows = [line.split(separator) for line in lines]
    if len(rows) < 2:
        return None
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    if width < 2 or agreeing < 0.9 * len(rows):
        return None
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    if any(10 * sum(" " in cell.strip() for cell in cells) > len(cells) for cells in columns):
        return None
    # The words follow their numbers, which in OntoNotes follow a document's name and part.
    numbers = [at for at in (0, 2) if at + 2 < width and _number_words(columns[at])]
    place = numbers[0] + 1 if numbers else 0
    words, *others = columns[place:]
    # CoNLL-U writes _ for a value that it lacks, so a file may have no tags at all.
    has_gaps = bool(numbers) and "_" in rows[0]
    if not has_gaps and not any(_are_tags(cells, words, has_blank_lines) for cells in others):
        return None
    is_word = f"${place} ~ /^[0-9]+$/" if numbers else "NF > 1 && !/^(-DOCSTART-|# .*=)/"
    split = "-F'\\t' " if separator else ""
    return (
        "this looks like CoNLL, a word and its tags on each line, and the tags are read as words; "
        f"put a sentence's words on one line, as `awk {split}'{is_word} "
        f"""{{printf "%s ", ${place + 1}}} NF < 2 {{print ""}}'` does"""
    )


def _number_words(cells: tuple[str, ...]) -> bool:
    """Whether a column counts the words of each sentence."""
    return all(map(_WORD_NUMBER.fullmatch, cells)) and len(set(cells)) > 1


def _are_tags(cells: tuple[str, ...], words: tuple[str, ...], in_sentences: bool) -> bool:
    if all(map(_SPAN_TAG.fullmatch, cells)):
        return True
    if _share(_ANY_TAG, cells) < 0.9:
        return False
    if _share(_KNOWN_TAG, cells) >= 0.3 > _share(_KNOWN_TAG, words):
        return True
    # Any other set of tags must stand out from the words. Without sentences, "call NASA" would do.
    are_capitals = _share(_CAPITAL_TAG, cells) >= 0.7 > _share(_CAPITAL_TAG, words)
    return in_sentences and (are_capitals or _are_few(cells, words))


def joined_tags(lines: list[str]) -> str | None:
    """Check for a tag on every word, as in the/DT, the_DT, or the factors of the|DT|B-NP."""
    tokens = [token for line in lines for token in line.split(None, 20)[:20]]
    for mark in "/_|":
        tagged = [token for token in tokens if mark in token[1:-1]]
        if len(tagged) < max(0.9 * len(tokens), 1.5 * len(lines)):
            continue
        depth = Counter(token[1:-1].count(mark) for token in tagged).most_common(1)[0][0]
        rows = [row for token in tagged if len(row := token.rsplit(mark, depth)) > depth]
        words, *columns = zip(*rows, strict=True)
        # A few words in a row may be such as and/or, but whole sentences of them are not.
        are_long = len(tagged) >= 5 * len(lines) and _share(_ANY_TAG, columns[-1]) >= 0.9
        if (are_long and mark == "/") or any(_are_tags(cells, words, True) for cells in columns):
            return (
                f"words carry tags, as in '{tagged[0][:40]}', which are read as part of them; "
                f"remove the tags, as `sed -E 's#([{mark}][^{mark}[:space:]]+){{{depth}}}"
                "([[:space:]]|$)#\\2#g'` does"
            )
    return None


def _are_few(cells: tuple[str, ...], words: tuple[str, ...]) -> bool:
    """Whether some short names repeat far more than the words do, as any set of tags would."""
    kinds = len(set(cells))
    return _share(_ANY_TAG, cells) >= 0.9 and kinds > 2 and 3 * kinds < len(set(words))


def _share(pattern: re.Pattern[str], cells: tuple[str, ...]) -> float:
    return sum(map(bool, map(pattern.fullmatch, cells))) / len(cells)
