cimport cython

from .format cimport Entry
from .writer cimport Journal

cdef int LENGTH_BITS


@cython.final
cdef class MessageStore:
    cdef readonly bytes party
    cdef readonly Journal journal
    cdef readonly object places, mailbox
    cdef readonly list old_spans, spans
    cdef public long long next_in, next_out

    cpdef received(self, bytes raw)
    cpdef sent(self, bytes raw)
    cdef note_sent(self, long long offset, long long length)
    cpdef redo(self, Entry entry)
