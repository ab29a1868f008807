"""Find words among the successors of contexts, in one window of a level."""

from libc.stdint cimport uint32_t

from lmstore._bits cimport prefetch

cdef enum:
    AHEAD = 12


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
    cdef size_t count = contexts.shape[0], held = starts.shape[0] - 1, i
    cdef uint32_t base = starts[0], context, low = 0, size, half, word, end
    if words.shape[0] == 0:
        return
    with nogil:
        for i in range(count):
            if i + 2 * AHEAD < count:
                context = contexts[i + 2 * AHEAD] - first_context
                if context < held:
                    prefetch(&starts[context])
                context = contexts[i + AHEAD] - first_context
                if context < held:
                    prefetch(&words[starts[context] - base])
            context, word = contexts[i] - first_context, wanted[i]
            if context >= held:
                continue
            # Siblings come in order, so a search can go on from the last one's place.
            if i == 0 or contexts[i] != contexts[i - 1] or word < wanted[i - 1]:
                low = starts[context] - base
            end = starts[context + 1] - base
            size = 1
            while low + size < end and words[low + size] <= word:
                low += size
                size *= 4
            size = min(size, end - low)
            while size > 1:
                half = size >> 1
                low += half if words[low + half] <= word else 0
                size -= half
            if size and words[low] == word:
                found[i] = low + base
