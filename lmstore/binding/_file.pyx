"""A model's mapped file. It is unmapped when the last view of any of its arrays goes."""

from cpython.buffer cimport PyBuffer_FillInfo
from cpython.exc cimport PyErr_SetFromErrno
from libc.string cimport memset

from lmstore cimport runtime as c
from lmstore.binding._views cimport no_failure, raise_failure

import os


cdef class MappedFile:
    cdef c.lms_store store
    cdef bint is_mapped

    def __init__(self, int descriptor, source):
        """Map an open file, which stays the caller's to close. `source` words the errors."""
        cdef c.lms_outcome outcome = no_failure()
        cdef c.lms_allocator allocator
        cdef c.lms_file file
        memset(&allocator, 0, sizeof(allocator))
        if c.lms_file_adopt(&file, os.dup(descriptor)) != c.LMS_OK:
            PyErr_SetFromErrno(OSError)
        self.is_mapped = True
        if not source.is_store:
            c.lms_store_hold(&self.store, file, &allocator)
            return
        c.lms_store_open(&self.store, file, &allocator, &outcome)
        if outcome.status == c.LMS_ERROR_NOT_A_MODEL:
            raise source.of_another_format()
        if outcome.status == c.LMS_ERROR_VERSION:
            raise source.too_new(self.store.version)
        raise_failure(&outcome, source)

    def __dealloc__(self):
        if self.is_mapped:
            c.lms_store_close(&self.store)

    @property
    def manifest(self):
        return self.store.manifest.data[:self.store.manifest.size]

    def whole(self):
        """A view of all the file's bytes."""
        cdef Array array = Array.__new__(Array)
        array.file, array.bytes = self, self.store.file.bytes
        return memoryview(array)

    def array(self, bytes name not None):
        """A view of the array's bytes; None if there is no such array."""
        cdef c.lms_outcome outcome = no_failure()
        cdef Array array = Array.__new__(Array)
        array.file = self
        if c.lms_store_find(&self.store, c.lms_bytes(name, len(name)), &array.bytes, &outcome):
            return memoryview(array)
        if outcome.status == c.LMS_ERROR_MEMORY:
            raise MemoryError()
        return None

    def preload(self):
        """Bring every page in now, so that no query waits for the disk."""
        with nogil:
            c.lms_store_advise(&self.store, c.LMS_READ_ALL)

    def read_ahead(self):
        """Let the system read ahead again, for a pass over everything."""
        c.lms_store_advise(&self.store, c.LMS_READ_AHEAD)

    def release(self):
        """Take the pages out of this process's resident set. They stay cached and readable."""
        c.lms_store_advise(&self.store, c.LMS_LET_GO)


cdef class Array:
    cdef MappedFile file
    cdef c.lms_bytes bytes

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, <void*>self.bytes.data, self.bytes.size, 1, flags)
