cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore cimport runtime as c
from lmstore.binding._mapped cimport MappedModel
from lmstore.combined._overlay cimport ExtraWords
from lmstore.combined.personal._counts cimport ADDED, MOST_ORDER, Context, Counts, Entry

cdef enum:
    SHARES = 12


cdef extern from *:
    # In a state: the word is not the base's, and the other bits are from its spelling's hash.
    const uint32_t BY_HASH "0x80000000U"


cdef inline float discount(size_t length) noexcept nogil:
    """What each count gives up to the shorter contexts, after a context of this length."""
    return <float>0.65 if length == 0 else <float>0.8 if length == 1 else <float>0.9


cdef struct Blend:
    # In one context, P(word) = base * P(word under the base) + `own_part` of the word.
    float base
    float[MOST_ORDER] weights   # of a discounted count after each length of context
    float added                 # of each word that was added by name
    # For fitting: which share applies, and what the user's counts leave to the base.
    size_t share_place
    float leftover


cdef struct Share:
    double value
    double certainty


cdef struct Word:
    uint32_t model_id
    uint32_t token      # what stands for it in a state
    uint32_t visit      # the ranking that last looked at it


@cython.final
cdef class User:
    cdef readonly Counts counts
    cdef readonly MappedModel base
    cdef readonly ExtraWords extras
    cdef uint32_t base_size
    cdef Word* words
    cdef size_t word_count, word_room
    # For each of the model's ids, the user's id plus 1, or 0.
    cdef uint32_t* base_users
    cdef uint32_t* extra_users
    cdef Share[SHARES] fitted
    cdef public uint64_t tokens
    cdef public uint32_t tokens_per_tick
    cdef uint32_t visit

    # The last state that was looked up, since the next query usually starts from it.
    cdef bint has_recent
    cdef uint32_t[MOST_ORDER] recent_tokens
    cdef Context recent

    cdef bint place_new_words(self) noexcept nogil
    cdef bint add_all(self, const c.WordTable* table, uint32_t* own) noexcept nogil
    cdef uint32_t user_of_token(self, uint32_t token) noexcept nogil
    cdef const Context* context_of(self, const uint32_t* tokens) noexcept nogil
    cdef void blend(self, const Context* context, Blend* blend) noexcept nogil
    cdef float own_part(
        self, const Context* context, const Blend* blend, uint32_t user, Context* following
    ) noexcept nogil
    cdef void fit(self, const Context* context, uint32_t user, float under_base) noexcept nogil
    cdef void count_all(
        self, const uint32_t* ids, size_t count, const uint32_t* own, const float* under_base
    ) noexcept nogil

    cdef inline uint32_t user_of(self, uint32_t word) noexcept nogil:
        """The user's id for one of the model's, or else all ones."""
        if word < self.base_size:
            return self.base_users[word] - 1
        return self.extra_users[word - self.base_size] - 1
