# The words of a document so far, shared between all the states that branch from them.
#
# A state holds its newest words itself. A full batch becomes a chunk, which never changes and
# points to the one before. Once a chain is as long as the window, a new one starts and the one
# before it is let go: so a fork copies no chunk, and an endless stream holds two chains.
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy, memset

from lmstore.runtime cimport boolean, lms_hash_bytes, lms_state_methods


cdef extern from *:
    """
    #define lm_count_up(counter) __atomic_add_fetch(counter, 1, __ATOMIC_RELAXED)
    #define lm_count_down(counter) __atomic_sub_fetch(counter, 1, __ATOMIC_ACQ_REL)
    """
    size_t count_up "lm_count_up" (size_t* counter) noexcept nogil
    size_t count_down "lm_count_down" (size_t* counter) noexcept nogil

cdef enum:
    CHUNK_WORDS = 32
    MAX_WINDOW = 8192
    HASHED_WORDS = 8


# Words run from the newest to the oldest, here and everywhere.
cdef struct Chunk:
    Chunk* before
    size_t holders
    uint32_t[CHUNK_WORDS] words


cdef struct History:
    Chunk* chains[2]
    uint32_t window, chained, fresh
    uint32_t next                   # the bytes from here to the state's next History, or 0
    uint32_t[CHUNK_WORDS] newest    # the last `fresh` entries


cdef inline void let_go(Chunk* chunk) noexcept nogil:
    cdef Chunk* before
    while chunk and count_down(&chunk.holders) == 0:
        before = chunk.before
        free(chunk)
        chunk = before


cdef inline void share(History* history) noexcept nogil:
    """Call on a fresh copy."""
    cdef int i
    for i in range(2):
        if history.chains[i]:
            count_up(&history.chains[i].holders)


cdef inline void forget(History* history) noexcept nogil:
    let_go(history.chains[0])
    let_go(history.chains[1])
    cdef uint32_t next = history.next
    memset(history, 0, sizeof(History))
    history.next = next


cdef inline void remember(History* history, uint32_t word) noexcept nogil:
    history.fresh += 1
    history.newest[CHUNK_WORDS - history.fresh] = word
    if history.fresh < CHUNK_WORDS:
        return
    history.fresh = 0
    cdef Chunk* chunk = <Chunk*>malloc(sizeof(Chunk))
    if not chunk:
        # With a gap in its history, a model is still a distribution.
        return
    if history.chained >= history.window:
        let_go(history.chains[1])
        history.chains[1] = history.chains[0]
        history.chains[0], history.chained = NULL, 0
    chunk.before, chunk.holders = history.chains[0], 1
    memcpy(chunk.words, history.newest, sizeof(chunk.words))
    history.chains[0] = chunk
    history.chained += CHUNK_WORDS


cdef inline size_t recall(const History* history, uint32_t* words, size_t most) noexcept nogil:
    """Lay out up to `most` words for reading. `words` needs room for a chunk more than that."""
    cdef size_t count = history.fresh
    cdef const Chunk* chunk
    cdef int i
    if count:
        memcpy(words, history.newest + CHUNK_WORDS - count, 4 * count)
    for i in range(2):
        chunk = history.chains[i]
        while chunk and count < most:
            memcpy(words + count, chunk.words, sizeof(chunk.words))
            count, chunk = count + CHUNK_WORDS, chunk.before
    return min(count, most)


# The runtime's four functions for a state that starts with a History, and has plain bytes after it.
# In a mix, more such parts may follow.

cdef inline History* next_history(const History* history) noexcept nogil:
    return <History*>(<char*>history + history.next) if history.next else NULL


cdef inline size_t plain_size(
    const History* history, const void* state, size_t size
) noexcept nogil:
    """The number of plain bytes after one of a state's histories."""
    cdef size_t rest = size - (<const char*>history - <const char*>state)
    return (history.next if history.next else rest) - sizeof(History)


cdef inline size_t last_history_at(const void* state) noexcept nogil:
    cdef const History* history = <const History*>state
    while history.next:
        history = next_history(history)
    return <const char*>history - <const char*>state


cdef inline void copy_with_history(void* room, const void* state, size_t size) noexcept nogil:
    cdef History* history = <History*>memcpy(room, state, size)
    while history:
        share(history)
        history = next_history(history)


cdef inline void release_history(void* state) noexcept nogil:
    cdef History* history = <History*>state
    while history:
        forget(history)
        history = next_history(history)


cdef inline uint64_t hash_with_history(const void* state, size_t size) noexcept nogil:
    """Of the first part alone, which is enough to tell most states apart."""
    cdef uint32_t[HASHED_WORDS + CHUNK_WORDS] words
    cdef const History* history = <const History*>state
    cdef size_t count = recall(history, words, min(history.window, HASHED_WORDS))
    return (
        lms_hash_bytes(<const uint8_t*>(history + 1), plain_size(history, state, size))
        ^ lms_hash_bytes(<const uint8_t*>words, 4 * count)
    )


cdef inline bint have_same_words(const History* first, const History* second) noexcept nogil:
    """The same words can sit in different chunks."""
    cdef uint32_t[2][MAX_WINDOW + CHUNK_WORDS] words
    if memcmp(first, second, sizeof(History)) == 0:
        return True
    cdef size_t count = recall(first, words[0], first.window)
    return (
        count == recall(second, words[1], second.window)
        and memcmp(words[0], words[1], 4 * count) == 0
    )


cdef inline boolean equal_with_history(const void* a, const void* b, size_t size) noexcept nogil:
    cdef const History* first = <const History*>a
    cdef const History* second = <const History*>b
    while first:
        if first.next != second.next or memcmp(first + 1, second + 1, plain_size(first, a, size)):
            return False
        if not have_same_words(first, second):
            return False
        first, second = next_history(first), next_history(second)
    return True


cdef inline lms_state_methods history_states() noexcept nogil:
    return lms_state_methods(
        copy_with_history, release_history, hash_with_history, equal_with_history, True
    )
