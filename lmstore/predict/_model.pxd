from lmstore.predict._engine cimport Engine


cdef class Model:
    cdef Engine engine
    cdef readonly str path
    # How often the engine, and so perhaps the vocabulary, has been replaced.
    cdef readonly size_t _revision
    cdef tuple reopen
    cdef object __weakref__

    cdef Engine open_engine(self)
