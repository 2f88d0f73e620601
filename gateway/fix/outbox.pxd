cimport cython


@cython.final
cdef class Outbox:
    cdef readonly object wake, resends
    cdef readonly list ready
    cdef readonly Py_ssize_t size
    cdef readonly str closing

    cpdef add(self, bytes raw)

    @cython.locals(data=bytes)
    cpdef bytes take(self)
