# Inline only: primitives.py says what each function does, and is not itself compiled.

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_GET_SIZE
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.unicode cimport PyUnicode_DecodeLatin1
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

cdef extern from "Python.h":
    int PyByteArray_Resize(object array, Py_ssize_t size) except -1
    int PyUnicode_KIND(object text)
    void* PyUnicode_DATA(object text)
    enum: PyUnicode_1BYTE_KIND


cdef inline int _outside() except -1:
    raise IndexError("range outside the data")


cdef inline const unsigned char* _checked(bytes data, Py_ssize_t start, Py_ssize_t end) except NULL:
    if data is None or not 0 <= start <= end <= PyBytes_GET_SIZE(data):
        _outside()
    return <const unsigned char*>PyBytes_AS_STRING(data)


cdef inline unsigned int _sum(const unsigned char* at, Py_ssize_t length) noexcept:
    cdef unsigned int total = 0
    cdef Py_ssize_t index
    for index in range(length):
        total += at[index]
    return total


cdef inline Py_ssize_t byte_sum(bytes data, Py_ssize_t start, Py_ssize_t end) except -1:
    return _sum(_checked(data, start, end) + start, end - start)


cdef inline Py_ssize_t find_byte(bytes data, unsigned char byte, Py_ssize_t start, Py_ssize_t end) except -1:
    cdef const unsigned char* at = _checked(data, start, end)
    while start < end and at[start] != byte:
        start += 1
    return start


cdef inline bytes part(bytes data, Py_ssize_t start, Py_ssize_t end):
    return PyBytes_FromStringAndSize(<const char*>_checked(data, start, end) + start, end - start)


cdef inline bint holds(bytes data, Py_ssize_t start, Py_ssize_t end, bytes expected) except -1:
    cdef const unsigned char* at = _checked(data, start, end)
    return len(expected) == end - start and memcmp(at + start, PyBytes_AS_STRING(expected), end - start) == 0


cdef inline Py_ssize_t count_byte(bytes data, unsigned char byte) except -1:
    cdef const unsigned char* at = _checked(data, 0, 0)
    cdef unsigned int count = 0
    cdef Py_ssize_t index
    for index in range(len(data)):
        count += at[index] == byte
    return count


cdef inline int64_t digits(bytes data, Py_ssize_t start, Py_ssize_t end) except -2:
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
    storage = PyBytes_FromStringAndSize(NULL, count * sizeof(int))
    memset(PyBytes_AS_STRING(storage), 0, count * sizeof(int))
    return storage


cdef inline int* int_array(object storage) noexcept:
    return <int*>PyBytes_AS_STRING(storage)


cdef inline Py_ssize_t find_int(const int* array, int value, Py_ssize_t count) noexcept:
    cdef Py_ssize_t index
    for index in range(count):
        if array[index] == value:
            return index
    return -1


cdef inline void _little_endian(char* at, unsigned long long value, int size) noexcept:
    cdef int index
    for index in range(size):
        at[index] = <char>(value >> 8 * index)


cdef inline int append_int64(bytearray data, long long number) except -1:
    cdef Py_ssize_t size = len(data)
    PyByteArray_Resize(data, size + 8)
    _little_endian(PyByteArray_AS_STRING(data) + size, number, 8)
    return 0


# A sheet is a bytearray that starts with the count of the bytes written after it.
cdef inline object new_sheet():
    return bytearray(1024)


cdef inline Py_ssize_t* _used(object sheet) noexcept:
    return <Py_ssize_t*>PyByteArray_AS_STRING(sheet)


cdef inline char* _text(object sheet) noexcept:
    return <char*>(_used(sheet) + 1)


cdef inline int _append(object sheet, const char* data, Py_ssize_t length) except -1:
    cdef Py_ssize_t used = _used(sheet)[0]
    if used + length + 8 > PyByteArray_GET_SIZE(sheet):
        PyByteArray_Resize(sheet, 2 * (used + length + 8))
    memcpy(_text(sheet) + used, data, length)
    _used(sheet)[0] = used + length
    return 0


cdef inline int put(object sheet, str text) except -1:
    cdef Py_ssize_t length = len(text)
    if PyUnicode_KIND(text) == PyUnicode_1BYTE_KIND:
        return _append(sheet, <const char*>PyUnicode_DATA(text), length)
    return _put_wide(sheet, text.encode("latin-1", "replace"))


cdef inline int _put_wide(object sheet, bytes narrowed) except -1:
    return _append(sheet, narrowed, len(narrowed))


cdef inline int put_number(object sheet, long long number) except -1:
    cdef char[20] text
    cdef int start = 20
    cdef unsigned long long rest = -<unsigned long long>number if number < 0 else <unsigned long long>number
    while start == 20 or rest:
        start -= 1
        text[start] = <char>(48 + rest % 10)
        rest //= 10
    if number < 0:
        _append(sheet, b"-", 1)
    return _append(sheet, text + start, 20 - start)


cdef inline int put_line(object sheet, str text) except -1:
    put(sheet, text)
    return _append(sheet, b"\x01", 1)


cdef inline int put_field(object sheet, int tag, str text) except -1:
    if not text:
        return 0
    put_number(sheet, tag)
    _append(sheet, b"=", 1)
    return put_line(sheet, text)


cdef inline int put_number_field(object sheet, int tag, long long number) except -1:
    put_number(sheet, tag)
    _append(sheet, b"=", 1)
    put_number(sheet, number)
    return _append(sheet, b"\x01", 1)


cdef inline int put_entry(object sheet, int kind, bytes party, long long number, long long time_ns, bytes payload) except -1:
    cdef char[22] header
    _little_endian(header, kind, 1)
    _little_endian(header + 1, len(party), 1)
    _little_endian(header + 2, len(payload), 4)
    _little_endian(header + 6, number, 8)
    _little_endian(header + 14, time_ns, 8)
    _append(sheet, header, 22)
    _append(sheet, party, len(party))
    return _append(sheet, payload, len(payload))


cdef inline bytes take_bytes(object sheet):
    cdef Py_ssize_t used = _used(sheet)[0]
    _used(sheet)[0] = 0
    return PyBytes_FromStringAndSize(_text(sheet), used)


cdef inline str take_text(object sheet):
    cdef Py_ssize_t used = _used(sheet)[0]
    _used(sheet)[0] = 0
    return PyUnicode_DecodeLatin1(_text(sheet), used, NULL)


cdef inline Py_ssize_t sheet_sum(object sheet) noexcept:
    return _sum(<const unsigned char*>_text(sheet), _used(sheet)[0])
