cimport cython

from .events cimport Event
from .schedule cimport Schedule


@cython.final
cdef class FeedNumbers:
    cdef readonly object complete_to
    cdef readonly dict ahead


@cython.final
cdef class Statistics:
    cdef readonly Schedule schedule
    cdef readonly frozenset counted_kinds
    cdef readonly FeedNumbers numbers
    cdef readonly dict prints, busts, latest
    cdef readonly object high, low
    cdef readonly long long trades
    cdef readonly bint traded
    cdef readonly str unplaced_bust

    cpdef bint add_trade(self, Event trade) except -1
    cpdef tuple figures(self)
    cpdef bint counts(self, Event trade) except -1
    cpdef count(self, Event trade)
