"""The vocabulary's arrays, from words and back. See formats/store.md."""

import numpy as np
from marisa_trie import BinaryTrie

from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.layouts.bit_arrays import pack_bits
from lmstore.layouts.packed import Packed
from lmstore.layouts.source import ArraySource, Description
from lmstore.text._words import Words


def pack_vocabulary(words: Words, compact: bool) -> Packed:
    """A compact one hashes only the most frequent words, which are most of any text."""
    size = len(words)
    hashed = words.select(
        np.arange(min(size, max(size // 32, 1024)) if compact else size, dtype=np.uint32)
    )
    packed = Packed({"arrays": "vocabulary", "size": size, "hashed": len(hashed)})
    for name, array in zip(("slots", "offsets", "spellings"), hashed.arrays(), strict=True):
        packed.add(name, array)
    if len(hashed) == size:
        packed.add("alphabetical", words.alphabetical())

    trie = BinaryTrie(words[word] for word in range(size))
    ids = np.empty(size, np.uint32)
    ids[np.fromiter((trie[words[word]] for word in range(size)), np.intp, size)] = np.arange(size)
    packed.add("trie", np.frombuffer(trie.tobytes(), np.uint8))
    packed.add("ids", pack_bits(ids, size.bit_length()))
    return packed


def unpack_vocabulary(source: ArraySource, description: Description) -> Words:
    vocabulary = MappedVocabulary(source, description)
    words = Words(map(vocabulary.spelling, range(vocabulary.size)))
    if len(words) != vocabulary.size:
        raise source.damaged("its vocabulary repeats a word")
    return words
