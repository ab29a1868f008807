"""The immutable state that decoders keep with each hypothesis."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset

from lmstore._bits cimport load32
from lmstore.binding._history cimport (
    CHUNK_WORDS,
    MAX_WINDOW,
    History,
    history_states,
    recall,
    remember,
)
from lmstore.runtime cimport lms_plain_states

import struct
import zlib

from lmstore.errors import QueryError

# A mark, the model's fingerprint, its window, and the number of bytes before the history.
_HEADER = struct.Struct("<4sQII")
_MARK = b"LMS1"
cdef lms_state_methods HISTORY_STATES = history_states()


@cython.final
@cython.freelist(64)
cdef class State:
    """All that a model remembers of the words so far. Equal states score every word alike."""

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
        """For `Model.restore`, in any process that has the same model."""
        window = (<History*>self.data).window if self.remembers else 0
        size = self.size - (sizeof(History) if self.remembers else 0)
        data = _HEADER.pack(_MARK, self.owner, window, size) + state_bytes(self)
        return data + zlib.crc32(data).to_bytes(4, "little")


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
    state.methods = lms_plain_states()
    if remembers:
        state.methods = &HISTORY_STATES
    return state


cdef State copy_state(State state):
    cdef State copy = allocate(state.owner, state.size)
    state.methods.copy(copy.data, state.data, state.size)
    copy.methods, copy.remembers = state.methods, state.remembers
    return copy


cdef bytes state_bytes(State state):
    """Its plain bytes, and then the words of its history."""
    cdef uint32_t[MAX_WINDOW + CHUNK_WORDS] words
    if not state.remembers:
        return (<char*>state.data)[:state.size]
    cdef size_t count = recall(<History*>state.data, words, (<History*>state.data).window)
    return (<char*>state.data)[sizeof(History):state.size] + (<char*>words)[:4 * count]


def from_bytes(saved):
    """The model that it is given to checks the rest."""
    cdef bytes data = bytes(memoryview(saved))
    cdef size_t size, window, start = _HEADER.size, end = len(data) - 4
    is_whole = len(data) >= start + 4 and zlib.crc32(data[:end]) == load32(<char*>data + end)
    mark, owner, window, size = _HEADER.unpack_from(data) if is_whole else (b"", 0, 0, 0)
    if mark != _MARK or window > MAX_WINDOW or not 0 <= len(data) - 4 - <long>(
        start + size
    ) <= 4 * window:
        raise QueryError("these bytes are no saved state, or are damaged")
    cdef size_t skipped = sizeof(History) if window else 0
    cdef State state = blank_state(owner, skipped + size, window > 0)
    memcpy(<char*>state.data + skipped, <char*>data + start, size)
    if window:
        (<History*>state.data).window = window
    while end >= start + size + 4:
        end -= 4
        remember(<History*>state.data, load32(<char*>data + end))
    state.unchecked = True
    return state
