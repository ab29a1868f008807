"""Take all the n-grams out of one of KenLM's binary files. See formats/kenlm.md."""

import numpy as np

from lmstore import progress
from lmstore.binding.kenlm_file import KenLMFile
from lmstore.errors import InputError, warn
from lmstore.foreign.binary import ForeignFile, ForeignLevel, read_trie, used_entries
from lmstore.foreign.importing import Imported
from lmstore.foreign.kenlm.one_bit import as_kenlm_scores, flag_kept_contexts, lost_its_weights
from lmstore.foreign.kenlm.places import read_places
from lmstore.foreign.kenlm.recovery import recover_levels
from lmstore.limits import MAX_NGRAMS_PER_ORDER
from lmstore.messages import Option
from lmstore.tokens.special import SPECIAL_WORDS


def read_kenlm(file: ForeignFile, source: KenLMFile) -> Imported:
    reader = source.reader()
    if max(reader.counts) > MAX_NGRAMS_PER_ORDER:
        raise file.error(f"the header's counts {reader.counts} are past the limit")
    file.space.hold_vocabulary(reader.places[0])
    spellings = _spellings(file, source)
    source.read_ahead()
    unigrams = np.concatenate([values for _, values in read_places(source, 0, len(spellings))])
    levels = _trie_levels(file, source) if reader.is_trie else recover_levels(file, source)
    if not (reader.bits and lost_its_weights(levels)):
        return read_trie(file, spellings, unigrams, levels, reverse=True)
    flag_kept_contexts(levels)
    flagged = read_trie(file, spellings, unigrams, levels, reverse=True)
    return flagged._replace(table=as_kenlm_scores(flagged.table, file.name))


def _spellings(file: ForeignFile, source: KenLMFile) -> list[bytes | None]:
    """The words by the file's ids. If it has only hashes, those that nothing matched are None."""
    reader, candidates = source.reader(), file.options.candidates or source.candidates
    if source.has_words:
        return [*file.split_words(reader.listed_words(), reader.places[0])]
    if not candidates:
        raise InputError(
            f"{file.name} was built without its words (build_binary -v), so has only their hashes; "
            "give `lmstore convert` a list of words that it may have, with " + Option("vocab")
        )
    spellings = reader.matched(candidates)
    words = sum(word not in SPECIAL_WORDS for word in spellings)
    matched = words - spellings.count(None)
    report = f"the candidates match {matched:,} of the {words:,} words of {file.name}"
    if words and not matched:
        raise InputError(f"{report}; are they in the model's spelling and case?")
    if matched < words:
        warn(f"{report}; the others are left out, with every n-gram that holds one")
    else:
        progress.say(report)
    return spellings


def _trie_levels(file: ForeignFile, source: KenLMFile) -> list[ForeignLevel]:
    counts, space = source.reader().places, file.space
    levels, used = list[ForeignLevel](), counts[0]
    starts = space.column(np.uint32)
    for depth in range(len(counts)):
        is_top = depth + 1 == len(counts)
        level = ForeignLevel.empty(space, starts, is_top)
        starts = space.column_of(np.zeros(1, np.uint32))
        for links, values in read_places(source, depth, used):
            level.append(links[:, 0], values)
            # A pointer that is too large stays so, for `used_entries` to refuse.
            starts.append(np.minimum(links[:, 1], np.uint64(0xFFFFFFFF)))
        levels.append(level)
        used = 0 if is_top else used_entries(file, starts, counts[depth + 1], depth + 2)
    return levels[1:]
