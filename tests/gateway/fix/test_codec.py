"""The codec against simplefix, times against datetime, and framing at every cut."""

import datetime as dt

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st

from curbgate.gateway.fix.codec import Framer, Oversized, frame, parse, text_field
from curbgate.gateway.fix.times import TimeWriter, read_time
from tests.gateway.rig import wire_bytes

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
EPOCH = dt.datetime(1970, 1, 1)
text_fields = st.tuples(
    st.sampled_from([1, 11, 44, 58, 448, 9717, 999_999_999]),
    st.binary(min_size=1, max_size=30).map(lambda value: value.replace(b"\x01", b"=")),
).map(lambda field: [field])
data_fields = st.tuples(
    st.sampled_from([(90, 91), (95, 96), (212, 213), (354, 355), (93, 89)]),
    st.lists(st.sampled_from([b"\x01", b"10=000\x01", b"8=FIX.4.4", b"\xff", b"a"]), min_size=1).map(b"".join),
).map(lambda made: [(made[0][0], b"%d" % len(made[1])), (made[0][1], made[1])])
bodies = st.lists(text_fields | data_fields, max_size=8).map(lambda runs: [field for run in runs for field in run])


def by_simplefix(fields):
    message = simplefix.FixMessage()
    for tag, value in [(8, "FIX.4.4"), (35, "D"), *fields]:
        message.append_pair(tag, value)
    return message.encode()


def read_all(*reads, limit=16_384):
    framer, messages = Framer(limit), []
    for data in reads:
        framer.feed(data)
        messages += iter(framer.next_message, None)
    return messages, framer


@quick
@given(st.lists(bodies, min_size=1, max_size=3), st.integers(1, 200))
def test_we_read_what_simplefix_writes(messages, size):
    stream = b"".join(map(by_simplefix, messages))
    found, framer = read_all(*(stream[start : start + size] for start in range(0, len(stream), size)))
    read = [[(tag, value.encode("latin-1")) for tag, value in zip(m.tags, m.values, strict=True)][3:-1] for m in found]
    assert (read, framer.garbled_bytes) == (messages, 0)


@quick
@given(bodies)
def test_we_write_what_simplefix_writes(fields):
    body = "".join(f"{tag}={value.decode('latin-1')}\x01" for tag, value in fields)
    assert frame("FIX.4.4", f"35=D\x01{body}") == by_simplefix(fields)


def test_every_cut_gives_the_same_messages():
    good = [wire_bytes("35=A|95=3|96=a|b|"), wire_bytes("35=D|58=\xa3\xc3\xa9|"), wire_bytes("35=0|")]
    stream = good[0] + b"8=FIX.4.4\x019=02A\x018=FI" + good[1] + good[2][:-2] + b"X\x01" + good[2]
    for cut in range(len(stream) + 1):
        found, framer = read_all(stream[:cut], stream[cut:])
        assert [message.raw for message in found] == good
        assert framer.garbled_bytes == len(stream) - len(b"".join(good))
    assert found[0].get(96) == "a\x01b"


def test_a_data_length_that_overruns_swallows_nothing():
    message = parse(wire_bytes("35=0|90=8|91=ABCDE|112=next|"))
    assert (message.fault.tag, message.get(112)) == (91, "next")


def test_a_small_checksum_has_three_digits():
    framed = [frame("FIX.4.4", f"35=0\x01112=x{chr(code)}\x01") for code in range(256)]
    assert sorted(raw[-7:] for raw in framed) == [b"10=%03d\x01" % total for total in range(256)]


def test_the_size_limit_is_exact_and_needs_only_the_length():
    assert len(read_all(wire_bytes(f"35=0|58={'x' * 503}|"), limit=512)[0]) == 1
    with pytest.raises(Oversized):
        read_all(b"8=FIX.4.4\x019=513", limit=512)


def test_garbage_is_not_kept():
    _, framer = read_all(*[b"8=FIX" + b"x" * 995] * 100)
    assert len(framer.buffer) < 1100


def test_any_text_makes_one_field_of_single_bytes():
    assert [text_field(text) for text in ("", "a\x0144=1", "\xe9\u20ac\ud800")] == [
        "",
        "58=a 44=1\x01",
        "58=\xe9??\x01",
    ]


@quick
@given(st.datetimes(EPOCH, dt.datetime(2199, 12, 31)), st.sampled_from([0, 1, 3, 6, 9, 12]))
def test_times_agree_with_datetime(moment, decimals):
    time_ns = (moment - EPOCH) // dt.timedelta(microseconds=1) * 1000
    text = f"{moment:%Y%m%d-%H:%M:%S.%f}000000"
    unit = 10 ** max(0, 9 - decimals)
    assert read_time(text[: 18 + decimals].rstrip(".")) == time_ns // unit * unit
    assert TimeWriter().write(time_ns) == text[:21]


@pytest.mark.parametrize("year", [1999, 2000, 2024, 2100])
def test_dates_exist_just_when_datetime_says_so(year):
    for month in range(14):
        for day in range(33):
            try:
                expected = (dt.datetime(year, month, day) - EPOCH).days * 86_400 * 10**9
            except ValueError:
                expected = -1
            assert read_time(f"{year}{month:02}{day:02}-00:00:00") == expected


def test_odd_times():
    day = "20031208"
    bad = ["-24:00:00", "-10:60:00", "-10:00:61", "-10:00", " 10:00:00", "-10:00:00.", "-10:00:00Z", "--1:00:00"]
    assert {read_time(day + rest) for rest in [*bad, "-10:00:00." + "0" * 13]} == {-1}
    assert read_time("20161231-23:59:60") == read_time("20170101-00:00:00")
    assert read_time("99991231-23:59:59") == read_time("22000101-00:00:00")
    assert read_time("19691231-23:59:59") == 0
