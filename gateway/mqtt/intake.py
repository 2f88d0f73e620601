"""Market payloads into the gateway."""

import logging
import time
from collections.abc import Iterator

from ...config.errors import InputError
from ...session.events import Event
from ..gateway import Gateway
from .doubts import BOTH, Doubts
from .payloads import MAX_PAYLOAD_BYTES, looks_like_events, read_events
from .topics import from_level

MAX_COMPLAINTS_PER_MINUTE = 60
log = logging.getLogger(__name__)


class Intake:
    def __init__(self, gateway: Gateway, doubts: Doubts) -> None:
        self.gateway = gateway
        self.market = gateway.core.market
        self.doubts = doubts
        self.touched: set[str] = set()  # the core does not report a trade that moves no band
        self.events = 0
        self.bad = 0
        self.dropped = 0
        self.complaints: tuple[int, int] = (0, 0)  # a minute, and how many there were in it
        self.seen = self.market.events, len(self.market.events)

    def take(self, level: str, payload: bytes, retained: bool) -> Iterator[None]:
        """Pauses after each event. A retained one may be old, so it settles no doubt."""
        symbol = from_level(level).strip().upper()
        if len(payload) > MAX_PAYLOAD_BYTES:
            self.skip(f"on {level[:80]!r}: {len(payload)} bytes is over the limit of {MAX_PAYLOAD_BYTES}")
            if looks_like_events(payload):
                self.drop(symbol, "a payload was too large to read")
            return
        for place, event in enumerate(read_events(payload, symbol, self.market.calendar), 1):
            try:
                if isinstance(event, InputError):
                    raise event
                self.market.check_symbol(event)
            except InputError as error:
                self.skip(f"on {level[:80]!r}, event {place}: {error}")
            else:
                self.take_event(event, retained)
            yield
        self.doubts.conclude()

    def take_event(self, event: Event, retained: bool) -> None:
        self.events += 1
        self.apply(event)
        self.doubts.note_heard(event.symbol)
        if not retained:
            self.doubts.hear(event)
        if event.time_ns < self.market.starts_ns and event.type != "settlement":
            day = self.market.calendar.local(event.time_ns).date()
            self.complain(f"a {event.type} of {day} changes nothing, since the market's day is {self.market.day}")

    def take_fetched(self, event: Event) -> bool:
        """From a peer, which may know other products."""
        try:
            self.market.check_symbol(event)
        except InputError:
            return False
        news = self.apply(event)
        if news:
            self.doubts.note_heard(event.symbol)
        return news

    def apply(self, event: Event) -> bool:
        self.hear_operators()
        try:
            news = self.gateway.apply_event(event)
        except InputError as error:  # the symbol is sound, so one of the core's limits is reached
            self.drop(event.symbol, str(error))
            news = False
        self.doubts.turn_day()
        self.seen = self.market.events, len(self.market.events)
        if news and event.symbol in self.market.maturities:
            self.touched.add(event.symbol)
        return news

    def hear_operators(self) -> None:
        """A settlement entered by hand counts as restated."""
        events, count = self.seen
        for event in events[count:]:
            self.doubts.hear(event)
            self.doubts.conclude()
        self.seen = self.market.events, len(self.market.events)

    def skip(self, why: str) -> None:
        self.bad += 1
        self.complain(f"skipped a bad payload {why}")

    def drop(self, symbol: str, why: str) -> None:
        self.dropped += 1
        self.complain(f"dropped events for {symbol[:80]!r}: {why}")
        if not self.doubts.memory.needs.get(symbol, set()) >= BOTH:
            self.doubts.add([month for month in self.market.listings if symbol in (month, month[:-3])], BOTH, why)

    def complain(self, text: str) -> None:
        minute = int(time.monotonic() // 60)
        count = self.complaints[1] + 1 if self.complaints[0] == minute else 1
        self.complaints = minute, count
        if count <= MAX_COMPLAINTS_PER_MINUTE:
            more = "; more in this minute are only counted" if count == MAX_COMPLAINTS_PER_MINUTE else ""
            log.warning("mqtt: %s%s", text[:500], more)
