"""A read-only map that keeps no file descriptor, and can join parts of a file end to end."""

from cpython.buffer cimport PyBuffer_FillInfo
from cpython.exc cimport PyErr_SetFromErrno
from posix.mman cimport (
    MADV_DONTNEED,
    MADV_NORMAL,
    MADV_RANDOM,
    MADV_WILLNEED,
    MAP_ANONYMOUS,
    MAP_FAILED,
    MAP_FIXED,
    MAP_PRIVATE,
    MAP_SHARED,
    PROT_NONE,
    PROT_READ,
    madvise,
    mmap,
    munmap,
)


cdef extern from *:
    """
    #ifndef MADV_HUGEPAGE
    #define MADV_HUGEPAGE MADV_NORMAL
    #endif
    #define lm_touch(address) ((void) *(volatile const char*) (address))
    """
    int MADV_HUGEPAGE
    void touch "lm_touch" (const char* address) noexcept nogil


cdef class Mapping:
    """It is unmapped when the last view of it goes, so no view can outlive it."""

    cdef char* address
    cdef size_t length

    def __cinit__(self, int fd, list parts):
        """`parts` are offsets and lengths; all but the last length are whole pages."""
        cdef size_t offset = parts[0][0], length, done = 0
        cdef void* address
        self.length = sum([part[1] for part in parts])
        if len(parts) == 1:
            address = mmap(NULL, self.length, PROT_READ, MAP_SHARED, fd, offset)
        else:
            address = mmap(NULL, self.length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
        if address == MAP_FAILED:
            PyErr_SetFromErrno(OSError)
        self.address = <char*>address
        for offset, length in parts if len(parts) > 1 else ():
            address = mmap(
                self.address + done, length, PROT_READ, MAP_SHARED | MAP_FIXED, fd, offset
            )
            if address == MAP_FAILED:
                PyErr_SetFromErrno(OSError)
            done += length
        madvise(self.address, self.length, MADV_RANDOM)

    def __dealloc__(self):
        if self.address:
            munmap(self.address, self.length)

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.address, self.length, 1, flags)

    def read_ahead(self):
        """Let the system read ahead again, for a pass over everything."""
        madvise(self.address, self.length, MADV_NORMAL)

    def preload(self):
        """Bring every page in now, so that no query waits for the disk."""
        cdef size_t page
        with nogil:
            madvise(self.address, self.length, MADV_NORMAL)
            madvise(self.address, self.length, MADV_HUGEPAGE)
            madvise(self.address, self.length, MADV_WILLNEED)
            for page in range((self.length + 4095) // 4096):
                touch(self.address + page * 4096)

    def release(self):
        """Take the pages out of this process's resident set. They stay cached and readable."""
        madvise(self.address, self.length, MADV_DONTNEED)
