cimport cython


@cython.final
cdef class Layout:
    cdef public dict rules
    cdef readonly list required


@cython.final
cdef class Rule:
    cdef readonly int format, section
    cdef readonly frozenset values
    cdef public Layout entry
