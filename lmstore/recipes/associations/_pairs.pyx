"""Count the words that follow a word within a window, and keep the associated ones."""

from libc.math cimport log
from libc.stdint cimport int64_t, uint32_t

import numpy as np


cdef class PairCounter:
    cdef const uint32_t[::1] words, room
    cdef const double[::1] unigram
    cdef uint32_t[::1] counts, touched
    cdef double all_pairs, threshold

    def __init__(self, words, room, unigram, double threshold):
        """room[i] is how many of the words after position i are in its window."""
        self.words, self.room, self.unigram = words, room, unigram
        self.counts, self.touched = np.zeros((2, len(unigram)), np.uint32)
        self.all_pairs, self.threshold = room.sum(dtype=np.float64), threshold

    def associates(self, const int64_t[::1] positions):
        """Those of the word at these positions, and how far each one's share of the words that
        follow it is above its unigram probability."""
        cdef size_t found = 0, kept = 0, i, j
        cdef double pairs = 0, share
        cdef uint32_t word
        for i in range(<size_t>positions.shape[0]):
            pairs += self.room[positions[i]]
            for j in range(positions[i] + 1, positions[i] + 1 + self.room[positions[i]]):
                word = self.words[j]
                if not self.counts[word]:
                    self.touched[found] = word
                    found += 1
                self.counts[word] += 1
        result = np.empty(found)
        cdef double[::1] excess = result
        for i in range(found):
            word = self.touched[i]
            share = self.counts[word] / pairs
            # Equation 94: a(v,w) log(a(v,w) / (p(v) p(w))).
            if self.counts[word] / self.all_pairs * log(
                share / self.unigram[word]
            ) > self.threshold:
                self.touched[kept], excess[kept] = word, share - self.unigram[word]
                kept += 1
            self.counts[word] = 0
        return np.array(self.touched[:kept]), result[:kept]
