cimport cython

from .codec cimport Message, to_count
from .dictionary cimport Layout, Rule
from .times cimport read_time

cdef int TEXT, COUNT, INT, DECIMAL, CHAR, BOOLEAN, TIMESTAMP, DATE, MONTH, TIME, WORDS, DATA


@cython.final
cdef class Validator:
    cdef readonly object dictionary
    cdef readonly dict layouts
    cdef public bint strict_tags

    @cython.locals(layout=Layout)
    cpdef check(self, Message message)

    @cython.locals(index=Py_ssize_t, section=int, rule=Rule, seen=set)
    cdef check_fields(self, Message message, Layout layout)

    @cython.locals(rule=Rule)
    cdef Py_ssize_t check_group(self, Message message, Py_ssize_t index, Layout entry) except -1


cpdef check_value(object tag, str value, Rule rule)
cdef bint has_format(str value, int format) except -1

@cython.locals(digits=Py_ssize_t, points=Py_ssize_t, others=Py_ssize_t, character=Py_UCS4)
cpdef bint is_decimal(str value) except -1
