from libc.stdlib cimport malloc


cdef inline void* allocate(size_t size) except NULL nogil:
    cdef void* memory = malloc(size if size else 1)
    if not memory:
        with gil:
            raise MemoryError()
    return memory
