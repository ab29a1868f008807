from lmstore.predict._engine cimport Engine


cdef class Model:
    cdef Engine engine
    cdef readonly str path
    cdef tuple reopen
    cdef object __weakref__

    cdef Engine open_engine(self)
