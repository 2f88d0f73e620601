cimport cython

cdef tuple SECONDS, THOUSAND

cdef bint printed_in_restricted_session(object trade, object instrument) except -1


@cython.final
cdef class DayRun:
    cdef readonly object settings, core, regime, venue, charts, passed_over
    cdef readonly list rows, first_refusals, differences
    cdef readonly dict accepted, others, outside
    cdef readonly set busted
    cdef readonly long long answered, audited
    cdef readonly bint at_end_of_journal
    cdef long long minute
    cdef str minute_text

    @cython.locals(entry=tuple)
    cpdef play(self, object entries)
    cpdef pass_time(self, object time_ns)
    cdef market_event(self, tuple entry)
    cdef apply(self, object event)
    cdef object decide(self, object request, object participant, bint was_forwarded)
    cdef audit(self, object trade, object instrument)
    cdef request(self, tuple entry)
    cdef fill(self, tuple entry)
    cdef list_verdict(self, object verdict, tuple answer, bint differs)
    cdef tuple verdict_row(self, object verdict, tuple answer)
    cdef count(self, object symbol, str decision, object reason)

    @cython.locals(minute=cython.longlong, within_us=cython.longlong, micros=cython.longlong)
    cdef str time_text(self, long long time_ns)
