"""Write the ARPA file that NeMo's decoders take for a model of pieces. See formats/arpa.md."""

import math
from collections.abc import Iterator
from dataclasses import replace

from lmstore.errors import InputError
from lmstore.foreign.arpa.writer import write_arpa
from lmstore.foreign.unseen import unknown_logprob
from lmstore.messages import Option
from lmstore.smoothing.table import BackoffTable
from lmstore.text._words import Words
from lmstore.text.vocabulary import SPECIALS
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, UNK, spell
from lmstore.tokens.subwords import Subwords
from lmstore.workspace.column import chunks

# NeMo spells the piece with the id N as the one character N + 100.
_OFFSET = 100
_SURROGATES = range(0xD800, 0xE000)


def write_nemo_arpa(table: BackoffTable, subwords: Subwords) -> Iterator[bytes | memoryview]:
    """Yield a model of pieces as ARPA text, with each piece spelled as NeMo expects."""
    words = list(table.trie.words)
    spellings = [*SPECIAL_WORDS, *(_character(word, subwords) for word in words[SPECIALS:])]
    unseen = set(range(len(subwords.spellings)))
    unseen -= {*map(subwords.ids.get, words[SPECIALS:]), subwords.end_id}
    unigrams = table.logprobs[1][:].copy()
    unigrams[UNK] = unknown_logprob(unigrams) - math.log10(max(len(unseen), 1))
    extras = [chr(n + _OFFSET).encode() for n in sorted(unseen) if n + _OFFSET not in _SURROGATES]
    if _has_longer_unknowns(table):
        # NeMo allows <unk> only as a unigram, and takes the unknown piece for an ordinary one.
        spellings[UNK] = _character(words[UNK], subwords)
        extras = [SPECIAL_WORDS[UNK], *(extra for extra in extras if extra != spellings[UNK])]
    respelled = replace(
        table,
        trie=replace(table.trie, words=Words.exactly(spellings)),
        logprobs=table.logprobs | {1: table.trie.space.column_of(unigrams)},
    )
    lines = [b"%.7g\t%s\t0\n" % (unigrams[UNK], extra) for extra in extras]
    return write_arpa(respelled, TextRules(), lines)


def _character(word: bytes, subwords: Subwords) -> bytes:
    if (number := subwords.ids.get(word)) is None:
        raise InputError(
            f"the word '{spell(word)}' has no id in the tokenizer, so NeMo cannot spell it; "
            "train the model again with " + Option("tokenizer") + ", on all its pieces"
        )
    if number + _OFFSET in _SURROGATES:
        raise InputError(f"NeMo has no character for the id {number}; use a smaller tokenizer")
    return chr(number + _OFFSET).encode()


def _has_longer_unknowns(table: BackoffTable) -> bool:
    if (level := table.trie.levels.get(2)) is None:
        return False
    first, end = level.starts[UNK : UNK + 2]
    return end > first or any((level.words[where] == UNK).any() for where in chunks(len(level)))
