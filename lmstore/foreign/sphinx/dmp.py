"""Read CMU Sphinx's older DMP format, in either byte order. See formats/sphinx.md."""

import numpy as np

from lmstore.foreign.binary import BinaryFile, ForeignLevel, read_trie, used_entries
from lmstore.foreign.importing import Imported
from lmstore.workspace.column import Array, Column

SIGNATURE = b"Darpa Trigram LM\0"
# Trigram pointers count from a base that this many bigrams share.
_SEGMENT_BITS = 9


def read_sphinx_dmp(file: BinaryFile) -> Imported:
    end = "<" if file.number("<u4", "the header") == len(SIGNATURE) else ">"
    whole, short, real = (np.dtype(end + kind) for kind in ("i4", "u2", "f4"))
    file.skip(len(SIGNATURE), "the header")
    file.skip(file.number(whole, "the header"), "the original name")
    if file.number(whole, "the version") > 0:
        # The oldest files have no version: that was the number of words.
        file.offset -= 4
    else:
        file.skip(4, "the time stamp")
        while size := file.number(whole, "the description"):
            file.skip(size, "the description")
    words, bigram_count, trigram_count = file.counts(whole, 3)
    if words > 1 << 16:
        raise file.error(f"DMP has 16 bits for a word, and the header claims {words:,} words")
    unigrams = file.array(
        [("id", whole), ("values", real, 2), ("next", whole)], words + 1, "the 1-grams"
    )

    def table(what: str, kind: np.dtype[np.void]) -> Array:
        return file.array(kind, file.number(whole, what), what)

    def looked_up(what: str, codes: Array) -> Column:
        values = table(what, real)
        if len(codes) and codes.max() >= len(values):
            raise file.error(f"a code is past the end of {what}; the file is damaged")
        return file.space.column_of(values[codes].astype(np.float32))

    def level(starts: Array, entries: Array, length: int) -> ForeignLevel:
        column = file.space.column_of(starts.astype(np.uint32))
        used = entries[: used_entries(file, column, len(entries), length)]
        ids = file.space.column_of(used[:, 0].astype(np.uint32))
        return ForeignLevel(
            column, ids, looked_up(f"the {length}-grams' probabilities", used[:, 1]), None
        )

    levels = []
    if bigram_count:
        bigrams = file.array(short, 4 * (bigram_count + 1), "the 2-grams").reshape(-1, 4)
        trigrams = file.array(short, 2 * trigram_count, "the 3-grams").reshape(-1, 2)
        levels.append(level(unigrams["next"], bigrams[:-1], 2))
        bigrams = bigrams[: len(levels[0].words) + 1]
        if trigram_count:
            levels[0].backoffs = looked_up("the 2-grams' weights", bigrams[:-1, 2])
            # The segments' bases come after the probabilities, which need them.
            probabilities = file.offset
            table("the 3-grams' probabilities", real)
            bases, segments = table("the segments", whole), np.arange(len(bigrams)) >> _SEGMENT_BITS
            if len(bases) <= segments[-1]:
                raise file.error("there are too few segments for the 2-grams; the file is damaged")
            after, file.offset = file.offset, probabilities
            levels.append(level(bases[segments].astype(np.int64) + bigrams[:, 3], trigrams, 3))
            file.offset = after
    spellings = file.words(file.number(whole, "the words"), words)
    return read_trie(
        file, spellings, unigrams["values"][:-1].astype(np.float32), levels, reverse=False
    )
