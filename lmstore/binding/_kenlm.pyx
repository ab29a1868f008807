"""What is inside a KenLM file, as the runtime finds it. Ids here are the file's own."""

from libc.stdint cimport uint32_t, uint64_t

from lmstore cimport runtime as c
from lmstore.binding._mapped cimport MappedModel
from lmstore.binding._views cimport no_failure, raise_failure

from lmstore.tokens.special import BOS, EOS, SPECIAL_WORDS

KINDS = (
    "probing",
    "probing with rest costs",
    "trie",
    "quantised trie",
    "trie with compressed pointers",
    "quantised trie with compressed pointers",
)


cdef class KenLMReader:
    cdef MappedModel mapped
    cdef const c.lms_kenlm* kenlm

    def __cinit__(self, MappedModel mapped not None):
        mapped.views.require(mapped.model.kenlm != NULL)
        self.mapped, self.kenlm = mapped, mapped.model.kenlm

    @property
    def kind(self):
        return KINDS[self.kenlm.type]

    @property
    def is_trie(self):
        return c.lms_kenlm_is_trie(self.kenlm)

    @property
    def bits(self):
        """The width of a quantised trie's probabilities; otherwise None."""
        return self.kenlm.levels[1].logprob_bits if self.kenlm.levels[1].logprobs else None

    @property
    def counts(self):
        """The header's number of n-grams of each order."""
        return [self.kenlm.levels[depth].ngrams for depth in range(self.kenlm.scorer.order)]

    @property
    def places(self):
        """The number of words, and then of each order's records or buckets."""
        return [self.kenlm.levels[depth].places for depth in range(self.kenlm.scorer.order)]

    @property
    def has_words(self):
        return self.mapped.has_words

    @property
    def lacking_marks(self):
        """Our ids for the sentence marks that the file does not have."""
        return [word for word in (BOS, EOS) if not self.kenlm.special_ids[<size_t>word]]

    @property
    def has_two_ends(self):
        """Whether it lists </s> twice."""
        return self.kenlm.spare_end != 0xFFFFFFFFU

    @property
    def unigrams_offset(self):
        return self.kenlm.levels[0].records - self.mapped.views.data("file", 0)

    @property
    def end(self):
        """The offset at which the n-grams end."""
        return self.kenlm.end

    def listed_words(self):
        """The bytes of the file's list of words, each with a zero after it."""
        return self.kenlm.spellings.data[:self.kenlm.spellings.size]

    def matched(self, candidates):
        """For each id, the candidate that has its hash, or None. The special words are implied."""
        cdef list spellings = [None] * self.kenlm.levels[0].places
        cdef bytes word
        for words in (candidates, SPECIAL_WORDS):
            for word in words:
                if b"\0" not in word:
                    found = c.lms_kenlm_file_id_of(self.kenlm, c.lms_bytes(word, len(word)))
                    spellings[found] = word
        spellings[0] = SPECIAL_WORDS[0]
        return spellings

    def read(self, size_t depth, uint64_t first, uint64_t[:, ::1] links, float[:, ::1] values):
        """Describe some neighbouring places of one order, a row each.

        `values` gets the log probability and the back-off weight. In a trie, `links` gets the word
        and the end of its children. In a probing file it gets the key, which is 0 in an empty
        bucket, and whether the n-gram is the end of a longer one.
        """
        cdef size_t count = links.shape[0], i
        cdef bint is_trie = self.is_trie
        cdef c.lms_kenlm_lookup entry
        if not (
            depth < self.kenlm.scorer.order
            and first + count <= self.kenlm.levels[depth].places
            and (values.shape[0], values.shape[1], links.shape[1]) == (count, 2, 2)
        ):
            raise ValueError("the places are out of range, or the arrays have the wrong shape")
        with nogil:
            for i in range(count):
                entry.place, entry.word, entry.end = first + i, <uint32_t>(first + i), 0
                if not depth:
                    c.lms_kenlm_root(self.kenlm, entry.word, &entry)
                elif is_trie:
                    c.lms_kenlm_trie_read(self.kenlm, depth, &entry)
                else:
                    c.lms_kenlm_probing_read(self.kenlm, depth, &entry)
                links[i, 0] = entry.word if is_trie else entry.key
                links[i, 1] = entry.end if is_trie else entry.goes_on
                values[i, 0], values[i, 1] = entry.logprob, entry.backoff

    def verify(self):
        """Raise unless the words lead to their ids, and the n-grams are in their places."""
        cdef c.lms_outcome outcome = no_failure()
        with nogil:
            c.lms_kenlm_verify(self.kenlm, &outcome)
        raise_failure(&outcome, self.mapped.views.source)
