cimport cython

from .fix.codec cimport Framer
from .fix.outbox cimport Outbox
from .fix.session cimport FixSession
from .members cimport Member

cdef long long GARBLED_BYTES_PER_MESSAGE


@cython.final
cdef class Link:
    cdef readonly object wire, address
    cdef readonly dict waiting
    cdef readonly Framer framer
    cdef readonly Outbox outbox
    cdef readonly long long max_unsent_bytes, opened_ns, resting_until_ns, load_counted
    cdef readonly bint reading
    cdef public bint ended
    cdef public tuple certificate_names
    cdef public FixSession session
    cdef public Member member

    cpdef bint is_current(self) except -1
    cpdef bint can_resend(self) except -1

    @cython.locals(load=cython.longlong)
    cpdef note_load(self, long long now_ns)

    cpdef str write(self)
