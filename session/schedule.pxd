cimport cython

from .events cimport Event


@cython.final
cdef class Schedule:
    cdef readonly long long early_ns, regular_ns, restricted_ns, close_ns
    cdef readonly list phases
    cdef readonly Event last_halt_or_resume

    cpdef str phase_at(self, long long time_ns)
    cpdef str timetabled(self, long long time_ns)
