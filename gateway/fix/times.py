"""UTCTimestamp, to and from nanoseconds since 1970. Both ways remember the last one, which seldom changes."""

import datetime as dt
import re
import time

from .codec import to_count

SECOND_NS = 1_000_000_000
_SECONDS = re.compile(r"(\d{4})(\d\d)(\d\d)-([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)", re.ASCII)
_EPOCH_DAY = dt.date(1970, 1, 1).toordinal()
# Nanoseconds must fit 64 bits, so later years read as the start of 2200, and years before 1970 as its start.
_LAST_SECOND = 7_258_118_400


class TimeWriter:
    def __init__(self) -> None:
        self.millisecond = -1
        self.second = -1
        self.second_text = ""
        self.text = ""

    def write(self, time_ns: int) -> str:
        """To the millisecond, the finest that FIX 4.2 and 4.4 allow."""
        millisecond = time_ns // 1_000_000
        if millisecond != self.millisecond:
            if millisecond // 1000 != self.second:
                self.second = millisecond // 1000
                self.second_text = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(self.second))
            self.millisecond, self.text = millisecond, f"{self.second_text}.{millisecond % 1000:03d}"
        return self.text


class TimeReader:
    def __init__(self) -> None:
        self.second_text = "19700101-00:00:00"
        self.second = 0
        self.text = ""
        self.time_ns = -1

    def read(self, text: str) -> int:
        """-1 unless the text is a timestamp, with up to 12 decimals."""
        if text != self.text:
            self.text, self.time_ns = text, self.work_out(text)
        return self.time_ns

    def work_out(self, text: str) -> int:
        if not text.startswith(self.second_text):
            second = _seconds(text[:17])
            if second < 0:
                return -1
            self.second_text, self.second = text[:17], second
        decimals = len(text) - 18
        if decimals < 0:
            return self.second * SECOND_NS
        fraction = to_count(text[18:]) if text[17] == "." and decimals <= 12 else -1
        if fraction < 0:
            return -1
        for _ in range(decimals, 12):
            fraction *= 10
        return self.second * SECOND_NS + fraction // 1000


def _seconds(text: str) -> int:
    match = _SECONDS.fullmatch(text)
    if match is None:
        return -1
    year, month, day, hour, minute, second = map(int, match.groups())
    try:
        days = dt.date(year, month, day).toordinal() - _EPOCH_DAY
    except ValueError:
        return -1
    return max(0, min(_LAST_SECOND, days * 86_400 + hour * 3600 + minute * 60 + second))


_reader = TimeReader()


def read_time(text: str) -> int:
    return _reader.read(text)
