cimport cython


@cython.final
@cython.no_gc
cdef class Entry:
    cdef readonly int kind
    cdef readonly str party
    cdef readonly long long number, time_ns, offset
    cdef readonly bytes payload
