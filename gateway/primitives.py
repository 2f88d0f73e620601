"""The few byte loops of the order's way.

These are the only functions written twice: here on Python's built-ins, and in primitives.pxd as inline C, which the
compiled modules use instead. Ranges run from `start` up to, but not including, `end`, and lie inside the data.
"""

import struct

_ENTRY_HEADER = struct.Struct("<BBIqq")


def byte_sum(data: bytes, start: int, end: int) -> int:
    return sum(data[start:end])


def find_byte(data: bytes, byte: int, start: int, end: int) -> int:
    """Its first position, or `end`."""
    position = data.find(byte, start, end)
    return end if position < 0 else position


def count_byte(data: bytes, byte: int) -> int:
    return data.count(byte)


def digits(data: bytes, start: int, end: int) -> int:
    """The number that 1 to 18 digits spell, or -1."""
    text = data[start:end]
    return int(text) if text.isdigit() and len(text) <= 18 else -1


def int_storage(count: int) -> list[int]:
    return [0] * count


def int_array(storage: list[int]) -> list[int]:
    """Compiled, a bare pointer: keep the storage for as long as it is used, and stay within its count."""
    return storage


def find_int(array: list[int], value: int, count: int) -> int:
    """Its first index among the first `count`, or -1."""
    return array.index(value) if value in array[:count] else -1


def entry_header(kind: int, party_length: int, payload_length: int, number: int, time_ns: int) -> bytes:
    return _ENTRY_HEADER.pack(kind, party_length, payload_length, number, time_ns)
