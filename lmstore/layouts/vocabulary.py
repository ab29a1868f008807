"""The vocabulary's arrays, from words and back. See formats/store.md."""

import numpy as np
from marisa_trie import BinaryTrie

from lmstore.binding.store import Store
from lmstore.layouts.bit_arrays import pack_bits
from lmstore.layouts.packed import Packed
from lmstore.layouts.word_trie import smallest_trie, usual_trie
from lmstore.text._words import Words
from lmstore.tokens.special import SPECIAL_WORDS


def pack_vocabulary(words: Words, compact: bool, most_hashed: int | None = None) -> Packed:
    """A compact one hashes only the most frequent words, which are most of any text.

    `most_hashed` is for a file in which every kilobyte counts: it also takes the smallest trie.
    """
    size = len(words)
    count = min(size, max(size // 32, 1024)) if compact else size
    if most_hashed is not None:
        count = min(count, max(most_hashed, len(SPECIAL_WORDS)))
    hashed = words.select(np.arange(count, dtype=np.uint32))
    packed = Packed({"arrays": "vocabulary", "size": size, "hashed": len(hashed)})
    for name, array in zip(("slots", "offsets", "spellings"), hashed.arrays(), strict=True):
        packed.add(name, array)
    if len(hashed) == size:
        packed.add("alphabetical", words.alphabetical())

    # No query reaches the trie when every word is hashed.
    is_small = most_hashed is not None or (compact and count == size)
    data = smallest_trie(words) if is_small else usual_trie(words)
    trie = BinaryTrie()
    trie.map(data)
    ids = np.empty(size, np.uint32)
    ids[np.fromiter((trie[words[word]] for word in range(size)), np.intp, size)] = np.arange(size)
    packed.add("trie", np.frombuffer(data, np.uint8))
    packed.add("ids", pack_bits(ids, size.bit_length()))
    return packed


def unpack_vocabulary(store: Store) -> Words:
    model = store.mapped()
    words = Words(map(model.spelling, range(model.size)))
    if len(words) != model.size:
        raise store.damaged("its vocabulary repeats a word")
    return words
