"""Weighted-average trigram models of word domains, counted on demand from the stored text."""

from libc.math cimport log
from libc.stdlib cimport calloc

from lmstore._bits cimport bit_length
from lmstore.recipes._component cimport number_at
from lmstore.tokens._lexicon cimport BOS

# However a file is damaged, a domain is read no further than this.
cdef size_t MOST_TOKENS = 1 << 20


cdef struct Walk:
    uint32_t fragment, last_fragment, place, end, previous, before_that
    size_t budget


cdef bint has_domain(const Corpus* corpus, uint32_t word) noexcept nogil:
    return number_at(&corpus.firsts, word) < number_at(&corpus.firsts, word + 1)


cdef inline Walk start_walk(const Corpus* corpus, uint32_t domain) noexcept nogil:
    cdef uint32_t first = number_at(&corpus.firsts, domain)
    return Walk(first, number_at(&corpus.firsts, domain + 1), 0, 0, 0, 0, MOST_TOKENS)


cdef inline bint next_event(
    const Corpus* corpus, Walk* walk, const uint32_t* recent, uint32_t* word, unsigned* matching
) noexcept nogil:
    """The domain's next word, and how many words before it are those of the present context."""
    while True:
        while walk.place >= walk.end:
            if walk.fragment >= walk.last_fragment:
                return False
            # The text starts with two <s>, so every fragment has two words before it.
            walk.place = min(
                max(number_at(&corpus.edges, 2 * <size_t>walk.fragment), 2), corpus.length
            )
            walk.end = min(number_at(&corpus.edges, 2 * <size_t>walk.fragment + 1), corpus.length)
            walk.end = min(walk.end, walk.place + walk.budget)
            walk.budget -= walk.end - min(walk.place, walk.end)
            walk.previous = number_at(&corpus.text, walk.place - 1)
            walk.before_that = number_at(&corpus.text, walk.place - 2)
            walk.fragment += 1
        word[0] = number_at(&corpus.text, walk.place)
        matching[0] = (walk.previous == recent[0]) * (1 + (walk.before_that == recent[1]))
        walk.before_that, walk.previous = walk.previous, word[0]
        walk.place += 1
        if word[0] != BOS:
            return True


cdef inline Tally count_events(
    const Corpus* corpus, uint32_t domain, const uint32_t* recent, uint32_t wanted
) noexcept nogil:
    cdef Walk walk = start_walk(corpus, domain)
    cdef Tally tally = Tally([0, 0, 0], [0, 0, 0])
    cdef uint32_t word, size = 0
    cdef unsigned matching, length
    while next_event(corpus, &walk, recent, &word, &matching):
        size += 1
        if matching or word == wanted:
            for length in range(matching + 1):
                tally.contexts[length] += 1
                tally.hits[length] += word == wanted
    tally.contexts[0] = size
    return tally


cdef inline void weigh_hits(const Tally* tally, double* worth) noexcept nogil:
    """What one occurrence adds to its word's probability, by the context that it matches."""
    cdef double total = 0
    cdef unsigned length
    for length in range(3):
        worth[length] = (1 << length) * log(max(tally.contexts[length], 2 if length == 0 else 1))
        total += worth[length]
    for length in range(3):
        worth[length] /= total * max(tally.contexts[length], 1)


cdef double probability_in(
    const Corpus* corpus, uint32_t domain, const uint32_t* recent, uint32_t word
) noexcept nogil:
    cdef Tally tally = count_events(corpus, domain, recent, word)
    cdef double[3] worth
    weigh_hits(&tally, worth)
    return worth[0] * tally.hits[0] + worth[1] * tally.hits[1] + worth[2] * tally.hits[2]


cdef bint tabulate(
    const Corpus* corpus, const uint32_t* domains, size_t count, const uint32_t* recent,
    Table* table,
) noexcept nogil:
    """False if there is no memory. Otherwise the caller frees `table.words`."""
    cdef double[MOST_DOMAINS][3] worth
    cdef Tally tally
    cdef Walk walk
    cdef size_t events = 0, i, slot
    cdef uint32_t word
    cdef unsigned matching
    for i in range(count):
        tally = count_events(corpus, domains[i], recent, BOS)
        weigh_hits(&tally, worth[i])
        worth[i][1] += worth[i][0]
        worth[i][2] += worth[i][1]
        events += tally.contexts[0]
    table.slots = (<size_t>1) << bit_length(min(events, <size_t>corpus.text.most + 1))
    table.words = <uint32_t*>calloc(table.slots, 4 * (count + 1))
    if not table.words:
        return False
    table.probabilities, table.domains = <float*>table.words + table.slots, count
    for i in range(count):
        walk = start_walk(corpus, domains[i])
        while next_event(corpus, &walk, recent, &word, &matching):
            slot = word * 0x9E3779B1U & (table.slots - 1)
            while table.words[slot] and table.words[slot] != word + 1:
                slot = (slot + 1) & (table.slots - 1)
            table.words[slot] = word + 1
            table.probabilities[slot * count + i] += worth[i][matching]
    return True
