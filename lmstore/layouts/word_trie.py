"""The marisa trie of a vocabulary, as bytes."""

import struct

from marisa_trie import BinaryTrie

from lmstore.text._words import Words

# Each nested trie shares more of the words' endings, and costs some hundreds of bytes. With more
# words than this, marisa's own choice is right.
_NESTINGS, _MOST_WORDS_TO_COMPARE = (1, 2, 3), 1 << 16
# A trie ends in its cache's length in bytes, the cache, and two 32-bit numbers.
_LENGTH, _LAST_BYTES = struct.Struct("<Q"), 8
# marisa marks an unused entry by a parent and a child that no node has.
_UNUSED_ENTRY = struct.pack("<III", 0xFFFFFFFF, 0xFFFFFFFF, 0)
_LEAST_BUILT_ENTRIES = 256


def usual_trie(words: Words) -> bytes:
    return BinaryTrie(words[word] for word in range(len(words))).tobytes()


def smallest_trie(words: Words) -> bytes:
    """One that gives up some speed to save a few kilobytes."""
    if len(words) > _MOST_WORDS_TO_COMPARE:
        return _without_cache(usual_trie(words))
    spellings = [words[word] for word in range(len(words))]
    tries = (BinaryTrie(spellings, num_tries=nesting).tobytes() for nesting in _NESTINGS)
    return min(map(_without_cache, tries), key=len)


def _without_cache(trie: bytes) -> bytes:
    """marisa builds no cache below 3 kB, but reads one of any power of two entries."""
    size = _LEAST_BUILT_ENTRIES * len(_UNUSED_ENTRY)
    while (start := len(trie) - _LAST_BYTES - size - _LENGTH.size) > 0:
        if _LENGTH.unpack_from(trie, start) == (size,):
            # Two entries end on a multiple of 8 bytes, as marisa's arrays must.
            cache = 2 * _UNUSED_ENTRY
            return trie[:start] + _LENGTH.pack(len(cache)) + cache + trie[-_LAST_BYTES:]
        size *= 2
    return trie
