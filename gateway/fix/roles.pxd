cdef class Application:
    pass
