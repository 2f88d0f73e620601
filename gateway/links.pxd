cimport cython

from .fix.codec cimport Framer
from .fix.outbox cimport Outbox
from .fix.session cimport FixSession
from .members cimport Member

cdef long long FLOOD_FACTOR, FLOOD_ALLOWANCE, GARBLED_BYTES_PER_MESSAGE


@cython.final
cdef class Link:
    cdef readonly object wire, address
    cdef readonly dict waiting
    cdef readonly Framer framer
    cdef readonly Outbox outbox
    cdef readonly long long max_unsent_bytes, opened_ns, resting_until_ns, window_ends_ns, window_load, garbled_counted
    cdef readonly bint reading
    cdef public bint ended
    cdef public tuple certificate_names
    cdef public FixSession session
    cdef public Member member

    cpdef bint is_current(self) except -1
    cpdef bint can_resend(self) except -1

    @cython.locals(garbled=cython.longlong)
    cpdef note_load(self, long long messages, long long rate, long long now_ns)

    cpdef str write(self)
