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
    next_history,
    plain_size,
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
# A state with several histories has a record for each. All but the last have this mark instead,
# and the number of their words after the header.
_MORE_MARK = b"LMS+"
cdef lms_state_methods HISTORY_STATES = history_states()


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
        *earlier, (window, plain, words) = parts_of(self)
        data = b"".join([
            _HEADER.pack(_MORE_MARK, self.owner, part[0], len(part[1]))
            + (len(part[2]) // 4).to_bytes(4, "little") + part[1] + part[2]
            for part in earlier
        ])
        data += _HEADER.pack(_MARK, self.owner, window, len(plain)) + plain + words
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


cdef list parts_of(State state):
    """For each of its histories: the window, the plain bytes after it, and its words."""
    cdef uint32_t[MAX_WINDOW + CHUNK_WORDS] words
    cdef History* history = <History*>state.data
    cdef list parts = []
    if not state.remembers:
        return [(0, (<char*>state.data)[:state.size], b"")]
    while history:
        plain = (<char*>(history + 1))[:plain_size(history, state.data, state.size)]
        size = 4 * recall(history, words, history.window)
        parts.append((history.window, plain, (<char*>words)[:size]))
        history = next_history(history)
    return parts


cdef bytes state_bytes(State state):
    """Bytes that are the same for equal states."""
    return b"".join([plain + words for _, plain, words in parts_of(state)])


cdef tuple read_parts(bytes data):
    """The owner and the parts of a saved state; no parts if it is damaged."""
    cdef list parts = []
    start, end, mark = 0, len(data) - 4, _MORE_MARK
    if end < 0 or zlib.crc32(data[:end]) != load32(<char*>data + <size_t>end):
        return 0, []
    while mark == _MORE_MARK and end - start >= _HEADER.size:
        mark, owner, window, size = _HEADER.unpack_from(data, start)
        start += _HEADER.size
        stop = end
        if mark == _MORE_MARK:
            start += 4
            stop = start + size + 4 * int.from_bytes(data[start - 4:start], "little")
        if not 0 <= stop - start - size <= 4 * window <= 4 * MAX_WINDOW or stop > end:
            return 0, []
        parts.append((window, data[start:start + size], data[start + size:stop]))
        start = stop
    is_aligned = all([len(plain) % 8 == 0 for _, plain, _ in parts[:len(parts) - 1]])
    is_alike = len(parts) == 1 or all([window for window, _, _ in parts])
    return (owner, parts) if mark == _MARK and is_aligned and is_alike else (0, [])


def from_bytes(saved):
    """Rebuild a pickled state. The model that it is given to checks that it fits."""
    cdef bytes plain, words
    cdef Py_ssize_t end
    owner, parts = read_parts(bytes(memoryview(saved)))
    if not parts:
        raise QueryError("these bytes are no saved state, or are damaged")
    cdef size_t skipped = sizeof(History) if parts[0][0] else 0
    size = sum([skipped + len(part[1]) for part in parts])
    cdef State state = blank_state(owner, size, skipped > 0)
    cdef char* part_at = <char*>state.data
    for number, (window, plain, words) in enumerate(parts, 1):
        memcpy(part_at + skipped, <char*>plain, len(plain))
        if window:
            (<History*>part_at).window = window
            (<History*>part_at).next = skipped + len(plain) if number < len(parts) else 0
        for end in range(len(words), 3, -4):
            remember(<History*>part_at, load32(<char*>words + end - 4))
        part_at += skipped + <size_t>len(plain)
    state.unchecked = True
    return state
