"""The domains of recent significant words join the base: equally (equation 8), with decay
(equation 9), or by probabilistic union (equations 10 to 15)."""

from libc.math cimport exp
from libc.stdint cimport uint32_t
from libc.stdlib cimport free

from lmstore._bits cimport popcount
from lmstore.recipes._component cimport Component, Past, Verdict
from lmstore.recipes.domains._corpus cimport (
    MOST_DOMAINS,
    Corpus,
    Table,
    has_domain,
    probability_in,
    tabulate,
)

cdef enum Combination:
    EQUAL
    DECAY
    UNION

cdef enum:
    MOST_IN_UNION = 10


cdef struct Active:
    uint32_t[MOST_DOMAINS] words
    double[MOST_DOMAINS] weights
    size_t count
    double base_weight


cdef double union_of(const float* probabilities, size_t count, unsigned factors) noexcept nogil:
    """The probabilistic sum of the products of every `factors` of the probabilities."""
    cdef unsigned present = 0, subset, i
    cdef double total = 0, product
    for i in range(count):
        present |= (probabilities[i] > 0) << i
    subset = present if popcount(present) >= factors else 0
    while subset:
        if popcount(subset) == factors:
            product = 1
            for i in range(count):
                product *= probabilities[i] if subset >> i & 1 else 1
            total += product - total * product
        subset = (subset - 1) & present
    return total


cdef class Kernel(Component):
    cdef Component base
    cdef Corpus corpus
    cdef Combination combination
    cdef size_t most, span
    cdef unsigned factors
    cdef double weight, decay

    def load(self, dict description):
        self.base = self.adopt(description["base"])
        self.corpus.length = description["text"]["length"]
        self.corpus.text = self.numbers(description["text"], self.corpus.length)
        self.corpus.firsts = self.numbers(description["firsts"], self.vocabulary_size + 1)
        self.corpus.edges = self.numbers(description["edges"], 2 * <size_t>self.corpus.firsts.most)
        self.views.require(self.corpus.text.most < self.vocabulary_size and self.corpus.length >= 2)
        self.combination = {"equal": EQUAL, "decay": DECAY, "union": UNION}[description["combine"]]
        self.most, self.factors = description["domains"], description["factors"]
        self.views.require(
            self.most <= (MOST_IN_UNION if self.combination == UNION else MOST_DOMAINS)
        )
        self.weight, self.decay, self.span = (
            description["weight"], description["decay"], description["window"]
        )
        self.window, self.reach = max(self.window, self.span), max(self.reach, 2)

    cdef void choose(self, const Past* past, Active* active) noexcept nogil:
        """The last different significant words, and their weights and the base's, summing to 1."""
        cdef size_t m, i
        cdef double total = 1
        active.count = 0
        for m in range(min(past.count, self.span)):
            if active.count == self.most or not has_domain(&self.corpus, past.words[m]):
                continue
            i = 0
            while i < active.count and active.words[i] != past.words[m]:
                i += 1
            if i == active.count:
                active.words[i], active.weights[i] = past.words[m], 0
                active.count += 1
            if self.combination == DECAY:
                active.weights[i] += self.weight * exp(-(m + 1.0) / self.decay)
                total += self.weight * exp(-(m + 1.0) / self.decay)
        for i in range(active.count):
            if self.combination == DECAY:
                active.weights[i] /= total
            else:
                active.weights[i] = self.weight / active.count
        active.base_weight = (
            1 - self.weight if active.count and self.combination != DECAY else 1 / total
        )

    cdef bint combine(self, const Past* past, Active* active, Table* table) noexcept nogil:
        """Leave each word's weighted probability first in its row. If false, the base is alone."""
        cdef size_t slot, i
        cdef float* row
        cdef double total = 0, value
        if not active.count or not tabulate(
            &self.corpus, active.words, active.count, past.recent, table
        ):
            return False
        for slot in range(table.slots):
            row, value = table.probabilities + slot * table.domains, 0
            if table.words[slot] and self.combination == UNION:
                value = union_of(row, active.count, min(self.factors, active.count))
            elif table.words[slot]:
                for i in range(active.count):
                    value += active.weights[i] * row[i]
            row[0] = value
            total += row[0]
        if not total > 0:
            free(table.words)
            return False
        value = (1 - active.base_weight) / total
        for slot in range(table.slots):
            table.probabilities[slot * table.domains] *= value
        return True

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.base.start_sentence(state)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef Active active
        cdef Table table
        cdef size_t i
        cdef double plain = self.base.predict(state, past, word, verdict), mixed = 0
        self.choose(past, &active)
        if self.combination != UNION:
            for i in range(active.count):
                mixed += active.weights[i] * probability_in(
                    &self.corpus, active.words[i], past.recent, word
                )
        elif self.combine(past, &active, &table):
            for i in range(table.slots):
                if table.words[i] == word + 1:
                    mixed = table.probabilities[i * table.domains]
            free(table.words)
        else:
            return plain
        return active.base_weight * plain + mixed

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef Active active
        cdef Table table
        cdef size_t slot
        self.choose(past, &active)
        if not self.combine(past, &active, &table):
            return self.base.add_to(state, past, weight, out)
        for slot in range(table.slots):
            if table.words[slot]:
                out[table.words[slot] - 1] += weight * table.probabilities[slot * table.domains]
        free(table.words)
        return self.base.add_to(state, past, weight * active.base_weight, out)
