"""The immutable state that decoders keep with each hypothesis."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t
from libc.string cimport memset

from lmstore cimport runtime as c

from lmstore.errors import QueryError

cdef enum:
    # Around the contents of a saved state.
    HEADER_BYTES = 20
    CHECKSUM_BYTES = 4


@cython.final
@cython.freelist(64)
cdef class State:
    """All that a model remembers of the words so far, from `Model.start` or `Model.advance`.

    A state never changes, and can be hashed and pickled. Equal states score every word alike,
    so a decoder may merge the hypotheses that have them.
    """

    def __init__(self):
        raise TypeError("states come from Model.start and Model.advance")

    def __dealloc__(self):
        if self.remembers:
            self.methods.release(self.data)
        if self.data != <void*>self.small:
            PyMem_Free(self.data)

    def __eq__(self, other):
        if not isinstance(other, State):
            return NotImplemented
        cdef State state = other
        if self.owner != state.owner or self.size != state.size:
            return False
        return self.remembers == state.remembers and self.methods.equal(
            self.data, state.data, self.size
        )

    def __hash__(self):
        return (self.methods.hash(self.data, self.size) ^ self.owner) >> 2

    def __copy__(self):
        return self

    def __deepcopy__(self, memo):
        return self

    def __reduce__(self):
        return from_bytes, (self.to_bytes(),)

    def __repr__(self):
        return f"<lmstore.State {hash(self):016x}>"

    def to_bytes(self):
        """Return the state as bytes, for `Model.restore` in any process that has the same model."""
        cdef c.lms_state_shape shape = c.lms_state_shape(self.owner, self.size, self.remembers)
        saved = bytearray(c.lms_state_save(self.data, &shape, NULL, 0))
        c.lms_state_save(self.data, &shape, <uint8_t*>saved, len(saved))
        return bytes(saved)


cdef inline State allocate(uint64_t owner, size_t size):
    cdef State state = State.__new__(State)
    state.data = <void*>state.small if size <= sizeof(state.small) else PyMem_Malloc(size)
    if not state.data:
        raise MemoryError()
    state.owner, state.size = owner, size
    return state


cdef State blank_state(uint64_t owner, size_t size, bint remembers):
    cdef State state = allocate(owner, size)
    memset(state.data, 0, size)
    state.remembers = remembers
    state.methods = c.lms_history_states() if remembers else c.lms_plain_states()
    return state


cdef State copy_state(State state):
    cdef State copy = allocate(state.owner, state.size)
    state.methods.copy(copy.data, state.data, state.size)
    copy.methods, copy.remembers = state.methods, state.remembers
    return copy


cdef bytes state_bytes(State state):
    """Bytes that are the same for equal states."""
    if not state.remembers:
        return (<char*>state.data)[:state.size]
    return state.to_bytes()[HEADER_BYTES:-CHECKSUM_BYTES]


def from_bytes(saved):
    """Rebuild a pickled state. The model that it is given to checks that it fits."""
    cdef bytes data = bytes(memoryview(saved))
    cdef c.lms_bytes view = c.lms_bytes(data, len(data))
    cdef c.lms_state_shape shape
    cdef c.lms_allocator usual
    if not c.lms_saved_shape(view, &shape):
        raise QueryError("these bytes are no saved state, or are damaged")
    cdef State state = blank_state(shape.owner, shape.size, shape.remembers)
    memset(&usual, 0, sizeof(usual))
    if not c.lms_state_load(view, state.data, &usual):
        raise MemoryError()
    state.unchecked = True
    return state
