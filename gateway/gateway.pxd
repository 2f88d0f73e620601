cimport cython

from ..session.core cimport Core
from .desk cimport Desk
from .fix.codec cimport Message
from .journal.writer cimport Journal
from .ledger cimport Ledger
from .links cimport Link
from .reports cimport Reporter


cdef class Gateway:
    cdef readonly object settings, clock, real_time, door, upstream, file_day
    cdef readonly Ledger ledger
    cdef readonly Core core
    cdef readonly Journal journal
    cdef readonly Reporter reporter
    cdef readonly Desk desk
    cdef readonly dict members, links, waiting
    cdef readonly list listeners, watchers
    cdef readonly str stalled
    cdef readonly bint fsync
    cdef readonly int lock
    cdef readonly long long now_ns, rotation_ns, garbled_bytes

    cpdef advance(self)

    @cython.locals(garbled=cython.longlong)
    cpdef receive(self, Link link, bytes data)

    @cython.locals(message=Message)
    cdef take_messages(self, Link link)

    @cython.locals(link=Link, more=bint)
    cpdef bint flush(self) except -1

    cdef announce(self)
    cdef bint save(self) except -1
    cdef bint write(self, Link link) except -1
