cimport cython


@cython.final
@cython.no_gc
cdef class Event:
    cdef public str type, symbol, id, kind, phase
    cdef public long long time_ns, seq, trades
    cdef public object price, quantity, high, low

    cpdef tuple pack(self)
