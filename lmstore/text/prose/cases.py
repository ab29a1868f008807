"""Give each word whose capitals were in doubt the case that the corpus prefers for it."""

import numpy as np

from lmstore.text._words import Words
from lmstore.text.vocabulary import by_falling
from lmstore.tokens._text_table import TextTable
from lmstore.workspace.column import Array

# The byte that the runtime puts before a word whose first capital is in doubt, or all of them.
_FIRST_IN_DOUBT, _ALL_IN_DOUBT = 1, 2


def settle_cases(
    table: TextTable, seen: Words, frequencies: Array, known: Words | None, listed: Words | None
) -> tuple[Words, Array]:
    """Return the words with no doubts left, and the id among them of each that was `seen`.

    Forms that are `known` to an earlier model come before the text's own, and if any are `listed`,
    only those count. Each doubt is settled as a query's will be, so the same form wins there.
    """
    _, offsets, spellings = seen.arrays()
    doubts = spellings[offsets[:-1]]
    is_sure = doubts > _ALL_IN_DOUBT
    by_frequency = by_falling(frequencies, seen)
    sure = seen.select(by_frequency[is_sure[by_frequency]])
    ranked = Words(known or ())
    ranked.growing = True
    sure.ids_in(ranked)
    ranked.growing = False
    if listed is not None:
        ranked = Words([*(word for word in ranked if listed.get(word)), *listed])
    new_ids = seen.ids_in(sure)
    for doubt in (_FIRST_IN_DOUBT, _ALL_IN_DOUBT):
        for word in by_frequency[doubts[by_frequency] == doubt].tolist():
            natural = table.natural(seen[word], ranked)
            if listed is None:
                ranked.add(natural)
            new_ids[word] = sure.add(natural)
    return sure, new_ids.astype(np.uint32)
