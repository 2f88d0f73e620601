# Inline only: primitives.py says what each function does, and is not itself compiled.

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize


cdef inline const unsigned char* _checked(bytes data, Py_ssize_t start, Py_ssize_t end) except NULL:
    if not 0 <= start <= end <= len(data):
        raise IndexError("range outside the data")
    return <const unsigned char*>PyBytes_AS_STRING(data)


cdef inline Py_ssize_t byte_sum(bytes data, Py_ssize_t start, Py_ssize_t end) except -1:
    cdef const unsigned char* at = _checked(data, start, end)
    cdef unsigned int total = 0
    cdef Py_ssize_t index
    for index in range(start, end):
        total += at[index]
    return total


cdef inline Py_ssize_t find_byte(bytes data, unsigned char byte, Py_ssize_t start, Py_ssize_t end) except -1:
    cdef const unsigned char* at = _checked(data, start, end)
    while start < end and at[start] != byte:
        start += 1
    return start


cdef inline Py_ssize_t count_byte(bytes data, unsigned char byte) except -1:
    cdef const unsigned char* at = _checked(data, 0, 0)
    cdef unsigned int count = 0
    cdef Py_ssize_t index
    for index in range(len(data)):
        count += at[index] == byte
    return count


cdef inline long long digits(bytes data, Py_ssize_t start, Py_ssize_t end):
    cdef const unsigned char* at = _checked(data, start, end)
    cdef long long number = 0
    cdef Py_ssize_t index
    if not 0 < end - start <= 18:
        return -1
    for index in range(start, end):
        if not 48 <= at[index] <= 57:
            return -1
        number = number * 10 + at[index] - 48
    return number


cdef inline object int_storage(Py_ssize_t count):
    return PyBytes_FromStringAndSize(NULL, count * sizeof(int))


cdef inline int* int_array(object storage) noexcept:
    return <int*>PyBytes_AS_STRING(storage)


cdef inline Py_ssize_t find_int(const int* array, int value, Py_ssize_t count) noexcept:
    cdef Py_ssize_t index
    for index in range(count):
        if array[index] == value:
            return index
    return -1


cdef inline void _put(char* at, unsigned long long value, int size) noexcept:
    cdef int index
    for index in range(size):
        at[index] = <char>(value >> 8 * index)


cdef inline bytes entry_header(int kind, int party_length, Py_ssize_t payload_length, long long number, long long time_ns):
    cdef char[22] header
    _put(header, kind, 1)
    _put(header + 1, party_length, 1)
    _put(header + 2, payload_length, 4)
    _put(header + 6, number, 8)
    _put(header + 14, time_ns, 8)
    return PyBytes_FromStringAndSize(header, 22)
