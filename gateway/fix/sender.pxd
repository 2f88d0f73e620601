cimport cython

from .codec cimport frame
from .outbox cimport Outbox
from .times cimport TimeWriter


@cython.final
cdef class Sender:
    cdef readonly str begin_string, addresses
    cdef readonly object store
    cdef readonly TimeWriter clock
    cdef public Outbox outbox
    cdef public long long now_ns, last_sent_ns

    cpdef send(self, str type, str body)
    cdef bytes build(self, str type, long long seq, str body)
    cdef queue(self, bytes raw)
