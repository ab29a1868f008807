"""The exchange algorithm: move each word to the class that most raises the likelihood."""

cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t, uint32_t

import numpy as np

cdef enum:
    TABULATED = 1 << 16

cdef double[TABULATED] table
for number in range(TABULATED):
    table[number] = number * log(number) if number else 0


cdef inline double xlogx(int64_t count) noexcept nogil:
    return table[count] if count < TABULATED else count * log(count)


@cython.final
cdef class Side:
    """One side's neighbours of every word, and pairs[neighbour's group, word's class]."""

    cdef const uint32_t[::1] starts, neighbours, counts, groups
    cdef uint32_t[:, ::1] pairs
    cdef int64_t[::1] totals
    # No entry of a row is above this, which lets most rows skip a test for each entry.
    cdef uint32_t[::1] ceilings
    # The word being moved: its count with each group, those groups, and its count with itself.
    cdef uint32_t[::1] seen, touched
    cdef size_t touched_count
    cdef int64_t total, with_itself

    def __init__(self, starts, neighbours, counts, groups, classes, size_t class_count):
        """`groups` has the neighbours' classes if they are clustered too, and else their ids."""
        self.starts, self.neighbours, self.counts, self.groups = starts, neighbours, counts, groups
        group_count = class_count if groups is classes else len(groups)
        self.pairs = pairs = np.zeros((group_count, class_count), np.uint32)
        np.add.at(pairs, (groups[neighbours], np.repeat(classes, np.diff(starts))), counts)
        self.totals = pairs.sum(axis=0, dtype=np.int64)
        self.ceilings = pairs.max(axis=1)
        self.seen, self.touched = np.zeros((2, group_count), np.uint32)

    cdef void collect(self, uint32_t word, bint two_sided) noexcept nogil:
        cdef size_t i
        cdef uint32_t group
        for i in range(self.touched_count):
            self.seen[self.touched[i]] = 0
        self.touched_count = self.total = self.with_itself = 0
        for i in range(self.starts[word], self.starts[word + 1]):
            self.total += self.counts[i]
            if two_sided and self.neighbours[i] == word:
                self.with_itself = self.counts[i]
                continue
            group = self.groups[self.neighbours[i]]
            if not self.seen[group]:
                self.touched[self.touched_count] = group
                self.touched_count += 1
            self.seen[group] += self.counts[i]

    cdef inline void change(self, uint32_t group, uint32_t target, int64_t amount) noexcept nogil:
        self.pairs[group, target] += amount
        self.ceilings[group] = max(self.ceilings[group], self.pairs[group, target])

    cdef void shift(self, Side mirror, uint32_t target, int sign) noexcept nogil:
        """Put the word into a class, or take it out. The mirror's table is this one's transpose."""
        cdef size_t i
        cdef uint32_t group
        self.totals[target] += sign * self.total
        for i in range(self.touched_count):
            group = self.touched[i]
            self.change(group, target, sign * self.seen[group])
            if mirror is not None:
                mirror.change(target, group, sign * self.seen[group])
        if mirror is not None:
            self.change(target, target, sign * self.with_itself)

    cdef void add_gains(self, double* gains) noexcept nogil:
        cdef size_t classes = self.totals.shape[0], i, target
        cdef const uint32_t* row
        cdef const double* raised
        cdef int64_t count
        for target in range(classes):
            gains[target] -= xlogx(self.totals[target] + self.total) - xlogx(self.totals[target])
        for i in range(self.touched_count):
            row, count = &self.pairs[self.touched[i], 0], self.seen[self.touched[i]]
            if self.ceilings[self.touched[i]] + count < TABULATED:
                raised = &table[count]
                for target in range(classes):
                    gains[target] += raised[row[target]] - table[row[target]]
            else:
                for target in range(classes):
                    gains[target] += xlogx(row[target] + count) - xlogx(row[target])


def sweep(Side side, Side mirror, uint32_t[::1] classes, const uint32_t[::1] words, uint32_t first):
    """Move each of `words` to its best class from `first` on. Returns the gain in nats."""
    cdef size_t count = side.totals.shape[0], target, best, i
    cdef double[::1] gains = np.empty(count)
    cdef double gained = 0
    cdef uint32_t word
    cdef int64_t held, one, other
    with nogil:
        for i in range(<size_t>words.shape[0]):
            word = words[i]
            gains[:] = 0
            side.collect(word, mirror is not None)
            side.shift(mirror, classes[word], -1)
            if mirror is not None:
                mirror.collect(word, True)
                mirror.shift(side, classes[word], -1)
                mirror.add_gains(&gains[0])
                # Both sides add to a class's count with itself; each reckons without the other.
                for target in range(count):
                    held, one, other = (
                        side.pairs[target, target], side.seen[target], mirror.seen[target]
                    )
                    if side.with_itself or (one and other):
                        gains[target] += (
                            xlogx(held + one + other + side.with_itself) + xlogx(held)
                            - xlogx(held + one) - xlogx(held + other)
                        )
            side.add_gains(&gains[0])
            best = classes[word]
            for target in range(first, count):
                if gains[target] > gains[best] + 1e-7:
                    best = target
            gained += gains[best] - gains[classes[word]]
            classes[word] = best
            side.shift(mirror, best, 1)
            if mirror is not None:
                mirror.shift(side, best, 1)
    return gained
