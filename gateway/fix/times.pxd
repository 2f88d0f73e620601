cimport cython

from .codec cimport to_count


@cython.final
cdef class TimeWriter:
    cdef long long millisecond, second
    cdef str second_text, text

    @cython.locals(millisecond=cython.longlong)
    cpdef str write(self, long long time_ns)


@cython.final
cdef class TimeReader:
    cdef long long second, time_ns
    cdef str second_text, text

    cpdef long long read(self, str text)

    @cython.locals(second=cython.longlong, fraction=cython.longlong, decimals=Py_ssize_t, _=Py_ssize_t)
    cdef long long work_out(self, str text)


cdef TimeReader _reader

cpdef long long read_time(str text)
