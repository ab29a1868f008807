"""One trie holds the chain: a path is some features of the history, and then a target.

A target is the word or its class. A feature's symbol is its value plus the number of targets.
A state has a context for each feature. In the tiny layout it also has their scales, since a target
then has a value in place of its probability.
"""

from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from lmstore._bits cimport prefetch
from lmstore._memory cimport allocate
from lmstore.runtime cimport Successors
from lmstore.recipes._component cimport Past, Verdict, judge_context, linear, number_at, value_at
from lmstore.tokens._lexicon cimport BOS, MISSING


cdef inline double back_off(
    Kernel chain, const Context* contexts, uint32_t target, size_t* depth
) noexcept nogil:
    """The target's probability. `depth` goes from that of the contexts to that which lists it."""
    cdef Context unused
    cdef float logprob = 0, charge = 0
    cdef size_t at = depth[0]
    while at and not chain.table.child(at, &contexts[at - 1], target, &logprob, &unused):
        at -= 1
        charge += contexts[at].backoff
    depth[0] = at
    return linear((logprob if at else chain.table.root(target, &unused)) + charge)


cdef inline double interpolate(
    Kernel chain, const Context* contexts, uint32_t target, size_t* depth
) noexcept nogil:
    """The same from the tiny layout's values, the coarsest first."""
    cdef const float* scales = <const float*>(contexts + chain.steps)
    cdef Context unused
    cdef double probability = linear(chain.table.root(target, &unused))
    cdef float value = 0
    cdef size_t step, steps = depth[0]
    cdef bint may_be_listed = True
    depth[0] = 0
    for step in range(steps):
        probability *= linear(contexts[step].backoff)
        if may_be_listed and chain.table.child(step + 1, &contexts[step], target, &value, &unused):
            probability += <double>value * scales[step]
            depth[0] = step + 1
        elif scales[step]:
            # A finer partition lists only what this one does.
            may_be_listed = False
    return probability


cdef class Kernel(Component):
    def load(self, dict description):
        self.steps, self.predicts_class = len(description["features"]), "shares" in description
        self.views.require(self.steps < MAX_REACH)
        if "classes" in description:
            self.classes = self.numbers(description["classes"], self.vocabulary_size)
        self.targets = self.classes.most + 1 if self.predicts_class else self.vocabulary_size
        values = 0
        for i, (distance, by_class) in enumerate(description["features"]):
            self.views.require(distance > 0 and ("classes" in description or not by_class))
            self.distances[i], self.by_class[i] = distance, by_class
            self.reach = max(self.reach, distance)
            values = max(values, self.classes.most + 1 if by_class else self.vocabulary_size)
        if self.predicts_class:
            self.views.require("classes" in description)
            self.shares = self.values(description["shares"], self.vocabulary_size)
        self.table = self.trie(description["table"], self.steps + 1, self.targets + values)
        self.order, self.state_size = self.reach + 1, self.steps * sizeof(Context)
        if self.table.trie.is_tiny:
            self.state_size += self.steps * sizeof(float)

    cdef void enter(self, Context* contexts, uint32_t last, const uint32_t* earlier) noexcept nogil:
        """Find the contexts that follow the word `last`, the coarsest first."""
        cdef size_t step
        cdef uint32_t word
        cdef float[MAX_REACH] scales
        memset(scales, 0, self.steps * sizeof(float))
        memset(contexts, 0, self.state_size)
        for step in range(self.steps):
            word = last if self.distances[step] == 1 else MISSING
            if earlier and self.distances[step] > 1:
                word = earlier[self.distances[step] - 2]
            if word == MISSING:
                break
            word = self.symbol(step, word)
            if step == 0:
                self.table.root(word, &contexts[0])
                scales[0] = self.table.scale(0, word)
            elif not self.table.child_and_scale(
                step, &contexts[step - 1], word, &contexts[step], &scales[step]
            ):
                break
        if self.table.trie.is_tiny:
            memcpy(contexts + self.steps, scales, self.steps * sizeof(float))

    cdef size_t depth(self, const Context* contexts) noexcept nogil:
        cdef size_t depth = 0
        while depth < self.steps and contexts[depth].size:
            depth += 1
        return depth

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.enter(<Context*>state, BOS, NULL)

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        cdef const Context* contexts = <const Context*>state
        cdef uint32_t target = self.target_of(word)
        cdef size_t step
        if self.steps and self.distances[0] == 1:
            self.table.expect_root(self.symbol(0, word))
        for step in range(Kernel.depth(self, contexts)):
            self.table.expect_child(step + 1, &contexts[step], target)
        if self.predicts_class:
            prefetch(self.shares.data + <size_t>word * self.shares.codebook.bits // 8)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef Context[2 * MAX_REACH] before
        cdef size_t depth = Kernel.depth(self, <Context*>state)
        cdef uint32_t target = self.target_of(word)
        cdef double probability
        # Moving on comes first: its cache misses overlap those that `expect` started.
        memcpy(before, state, self.state_size)
        Kernel.enter(self, <Context*>state, word, past.recent)
        if depth:
            judge_context(verdict, self.table, depth, &before[depth - 1])
        if self.table.trie.is_tiny:
            probability = interpolate(self, before, target, &depth)
        else:
            probability = back_off(self, before, target, &depth)
        verdict.matched = self.order if depth == self.steps else min(depth + 1, self.order - 1)
        return probability * value_at(&self.shares, word) if self.predicts_class else probability

    cdef int prepare(self) except -1:
        return self.table.prepare()

    cdef int fill_targets(self, const Context* contexts, float* probabilities) except -1 nogil:
        cdef size_t depth = self.depth(contexts), step, i
        cdef size_t room = self.table.vocabulary_size + 1
        cdef uint32_t* memory = <uint32_t*>allocate(8 * room)
        cdef Successors entries = Successors(memory, <float*>memory + room, 0)
        cdef const float* scales = <const float*>(contexts + self.steps)
        cdef float charge = 0, found
        cdef uint32_t target
        for step in range(depth):
            charge += contexts[step].backoff
        for i in range(self.targets):
            probabilities[i] = linear(self.table.trie.unigrams[i] + charge)
        for step in range(depth):
            charge -= contexts[step].backoff
            for i in range(self.table.successors(step + 1, contexts[step], &entries)):
                target, found = entries.words[i], entries.logprobs[i]
                if target < self.targets and self.table.trie.is_tiny:
                    probabilities[target] += found * scales[step] * linear(charge)
                elif target < self.targets:
                    probabilities[target] = linear(found + charge)
        free(memory)
        return 0

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef float* found = <float*>allocate(4 * <size_t>self.targets)
        cdef size_t word
        cdef double share
        try:
            self.fill_targets(<const Context*>state, found)
            for word in range(self.vocabulary_size):
                if self.predicts_class:
                    share = weight * value_at(&self.shares, word)
                    out[word] += share * found[number_at(&self.classes, word)]
                else:
                    out[word] += weight * found[word]
        finally:
            free(found)
        return 0
