"""The immutable state that decoders keep with each hypothesis."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t
from libc.string cimport memcmp, memcpy, memset

from lmstore.text._lexicon cimport hash_word


@cython.final
@cython.freelist(64)
cdef class State:
    """All that a model remembers of the words so far. Equal states score every word alike."""

    def __init__(self):
        raise TypeError("states come from Model.start and Model.advance")

    def __dealloc__(self):
        if self.data != <void*>self.small:
            PyMem_Free(self.data)

    def __eq__(self, other):
        if not isinstance(other, State):
            return NotImplemented
        cdef State state = other
        return (
            self.owner == state.owner
            and self.size == state.size
            and memcmp(self.data, state.data, self.size) == 0
        )

    def __hash__(self):
        return (hash_word(<uint8_t*>self.data, self.size) ^ self.owner) >> 2

    def __copy__(self):
        return self

    def __deepcopy__(self, memo):
        return self

    def __reduce__(self):
        return _restore, (self.owner, state_bytes(self))

    def __repr__(self):
        return f"<lmstore.State {hash(self):016x}>"


cdef inline State allocate(uint64_t owner, size_t size):
    cdef State state = State.__new__(State)
    state.data = <void*>state.small if size <= sizeof(state.small) else PyMem_Malloc(size)
    if not state.data:
        raise MemoryError()
    state.owner, state.size = owner, size
    return state


cdef State blank_state(uint64_t owner, size_t size):
    cdef State state = allocate(owner, size)
    memset(state.data, 0, size)
    return state


cdef State copy_state(State state):
    cdef State copy = allocate(state.owner, state.size)
    memcpy(copy.data, state.data, state.size)
    return copy


cdef bytes state_bytes(State state):
    return (<char*>state.data)[:state.size]


def _restore(uint64_t owner, bytes data not None):
    cdef State state = allocate(owner, len(data))
    memcpy(state.data, <char*>data, len(data))
    return state
