cimport cython

cdef Py_ssize_t MAX_TAG_DIGITS, LONGEST_PREFIX


@cython.final
cdef class Message:
    cdef readonly bytes raw
    cdef readonly str type
    cdef readonly list tags, values
    cdef readonly dict fields
    cdef readonly object fault

    cpdef str get(self, object tag)
    cpdef long long number(self, object tag)
    cpdef bytes without_secrets(self)


@cython.locals(count=cython.longlong, digit=int, character=Py_UCS4)
cpdef long long to_count(str text)

@cython.locals(total=cython.uint, index=Py_ssize_t)
cpdef int checksum(bytes data, Py_ssize_t start, Py_ssize_t end) except -1

@cython.locals(length=Py_ssize_t, head=bytes)
cpdef bytes frame(str begin_string, str body)

cpdef str as_text(str text)

@cython.locals(message=Message, text=str, position=Py_ssize_t, size=Py_ssize_t, start=Py_ssize_t, tag=long, negative=int, key=object)
cpdef Message parse(bytes raw)


@cython.final
cdef class Framer:
    cdef readonly bytes buffer
    cdef readonly Py_ssize_t max_message_bytes, position
    cdef readonly long long garbled_bytes

    cpdef feed(self, bytes data)

    @cython.locals(start=Py_ssize_t, end=Py_ssize_t, raw=bytes, whole=bint, message=Message)
    cpdef Message next_message(self)

    @cython.locals(start=Py_ssize_t)
    cdef bint seek(self) except -1

    cdef skip(self, Py_ssize_t position)

    @cython.locals(data=bytes, stop=Py_ssize_t, position=Py_ssize_t, length=Py_ssize_t, undecided=int)
    cdef Py_ssize_t declared_end(self, Py_ssize_t start) except? -1
