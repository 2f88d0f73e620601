cimport cython
from libc.stdint cimport int64_t

from ..primitives cimport digits

cdef long long LAST_SECOND, DAYS_FROM_YEAR_0_TO_1970
cdef bytes MONTH_LENGTHS


@cython.final
cdef class TimeWriter:
    cdef long long millisecond, second
    cdef str second_text, text

    @cython.locals(millisecond=cython.longlong)
    cpdef str write(self, long long time_ns)


cpdef long long read_time(str text)

@cython.locals(date=int, hour=int, minute=int, second=cython.longlong, fraction_ns=cython.longlong)
cpdef int64_t time_in(bytes data, Py_ssize_t start, Py_ssize_t end) except -2

@cython.locals(fraction=cython.longlong, _=Py_ssize_t)
cdef long long fraction_in(bytes data, Py_ssize_t start, Py_ssize_t end)

@cython.locals(year=int, month=int, day=int, leap_day=bint)
cdef bint is_date(int date)

@cython.locals(year=int, month=int, days=cython.longlong)
cdef long long days_since_1970(int date)
