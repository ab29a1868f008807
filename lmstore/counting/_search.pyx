"""Find words among the successors of contexts, in one window of a level."""

from libc.stdint cimport uint8_t, uint32_t

from lmstore._bits cimport prefetch

cdef enum:
    GROUP = 128


cdef struct Search:
    uint32_t low, size, word


def find_successors(
    const uint32_t[::1] contexts,
    const uint32_t[::1] wanted,
    uint32_t first_context,
    const uint32_t[::1] starts,
    const uint32_t[::1] words,
    uint32_t[::1] found,
):
    """Set found[i] to the place of wanted[i] after contexts[i], where the window has it.

    The window is `starts` from `first_context` on, and those contexts' `words`.
    """
    cdef size_t count = contexts.shape[0], held = starts.shape[0] - 1
    cdef size_t group, first, k, waiting, kept
    cdef uint32_t base = starts[0], context, half
    cdef Search[GROUP] searches
    cdef uint8_t[GROUP] unfinished
    cdef Search* one
    if words.shape[0] == 0:
        return
    # A group of binary searches takes its steps in turn, so that their cache misses overlap.
    with nogil:
        for group in range((count + GROUP - 1) // GROUP):
            first = group * GROUP
            waiting = 0
            for k in range(min(count - first, <size_t>GROUP)):
                if first + k + GROUP < count:
                    context = contexts[first + k + GROUP] - first_context
                    prefetch(&starts[min(<size_t>context, held)])
                one, context = &searches[k], contexts[first + k] - first_context
                one[0] = Search(0, 0, wanted[first + k])
                if context < held:
                    one.low = starts[context] - base
                    one.size = starts[context + 1] - starts[context]
                    prefetch(&words[0] + one.low + (one.size >> 1))
                unfinished[waiting] = k
                waiting += one.size > 1
            while waiting:
                kept = 0
                for k in range(waiting):
                    one = &searches[unfinished[k]]
                    half = one.size >> 1
                    one.low += half * (words[one.low + half] <= one.word)
                    one.size -= half
                    prefetch(&words[one.low + (one.size >> 1)])
                    unfinished[kept] = unfinished[k]
                    kept += one.size > 1
                waiting = kept
            for k in range(min(count - first, <size_t>GROUP)):
                one = &searches[k]
                if one.size and words[one.low] == one.word:
                    found[first + k] = one.low + base
