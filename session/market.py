"""Every instrument's state through the trading day, as a function of time and market events."""

import datetime as dt
import re
from bisect import insort
from contextlib import suppress
from typing import Any

from ..config.errors import InputError
from ..config.settings import Settings
from .calendar import DAY, Calendar
from .dictionary import Legs, define, named_months, symbol_for
from .events import Event, comes_after
from .instruments import Instrument, Maturity, Strategy
from .listing import MATURITY, Listing, listed_months
from .schedule import BY_TIME, Schedule
from .statistics import Statistics

MAX_EVENTS_PER_DAY = 5_000_000
MAX_HELD_EVENTS = 100_000
NAMED_FAULT = re.compile(r"((?:[A-Z]{2,7}[0-9]{2} ?)+): (.+)", re.DOTALL)
STATUS_TYPES = ("halt", "resume", "phase")


class Market:
    """`touched` collects the instruments whose state may have changed, for the core to take and clear."""

    def __init__(self, settings: Settings, now_ns: int) -> None:
        self.settings = settings
        self.calendar = Calendar(settings.calendar)
        self.now_ns = now_ns
        self.feed_fault = ""
        self.held: list[Event] = []
        self.held_keys: set[tuple[Any, ...]] = set()
        self.past_events: list[Event] = []  # the last trading day's settlements, corrected ones too
        self.touched: dict[str, Instrument] = {}
        self.open_day()

    def open_day(self) -> None:
        self.day: dt.date = self.calendar.local(self.now_ns).date()
        self.starts_ns, self.ends_ns = self.calendar.at(self.day), self.calendar.at(self.day + DAY)
        self.is_open = self.calendar.is_open(self.day)
        # Only the last trading day's settlement is "previous"; an older one never stands in.
        self.previous_day_ns = self.calendar.at(self.calendar.previous_open(self.day))
        self.past_events = [event for event in self.past_events if event.time_ns >= self.previous_day_ns]
        self.past_settlements: dict[str, Event] = {}
        self.events: list[Event] = []
        self.seen: set[tuple[Any, ...]] = set()
        self.root_events: dict[str, list[Event]] = {}
        self.instruments: dict[str, Instrument] = {}
        self.maturities: dict[str, Maturity] = {}
        self.timetables: dict[str, tuple[int, int, int, int]] = {}
        self.listings: dict[str, Listing] = {}
        self.touched.clear()
        for event in self.past_events:
            self.seen.add(event.pack())
            self.carry(event)
        for root, product in self.settings.products.items():
            self.timetables[root] = self.calendar.timetable(product, self.day)
            for listing in listed_months(root, product, self.calendar, self.day):
                self.listings[listing.symbol] = listing
                self.add_maturity(listing.symbol)
        for symbol in self.settings.strategies:
            self.find(symbol)
        self.plan()

    def plan(self) -> None:
        """Find the next moment at which time alone changes anything."""
        moments = [moment for timetable in self.timetables.values() for moment in timetable]
        moments += [listing.ends_ns for listing in self.listings.values()]
        moments += [self.ends_ns, *[event.time_ns for event in self.held[:1]]]
        self.next_change_ns = min([moment for moment in moments if moment > self.now_ns])

    def advance(self, now_ns: int) -> None:
        """Time never runs backwards: an earlier `now_ns` changes nothing."""
        if now_ns <= self.now_ns:
            return
        self.now_ns = now_ns
        if now_ns < self.next_change_ns:
            return
        if now_ns >= self.ends_ns:
            self.past_events += [event for event in self.events if event.type == "settlement"]
            self.open_day()
        while self.held and self.held[0].time_ns <= now_ns:
            event = self.held.pop(0)
            self.held_keys.discard(event.pack())
            # Past its limit every symbol already counts as having a gap, and the clock must still move.
            with suppress(InputError):
                self.apply(event)
        self.refresh_all()
        self.plan()

    def find(self, symbol: str) -> Instrument | None:
        """A maturity, or a strategy, which is set up when first named."""
        instrument = self.instruments.get(symbol)
        return self.add_strategy(symbol) if instrument is None else instrument

    def strategy_symbol(self, legs: Legs) -> str:
        return symbol_for(legs, self.settings, self.listings)

    def knows(self, symbol: str) -> bool:
        """Whether `apply` takes events for it: a configured root, any month of one, or a strategy."""
        if symbol in self.instruments or symbol in self.timetables:
            return True
        months = named_months(symbol, self.settings)
        if len(months) == 1:
            return self.is_maturity(symbol)
        return bool(months) and all([month[:-3] in self.timetables for month in months])  # noqa: C419

    def is_maturity(self, symbol: str) -> bool:
        """Any month of a configured product, listed or not."""
        return symbol[:-3] in self.timetables and MATURITY.fullmatch(symbol) is not None

    def apply(self, event: Event) -> bool:
        """Take one event, and return whether it was news. Raises InputError, having changed nothing."""
        maturity = self.maturities.get(event.symbol)
        if maturity is None:
            self.check_symbol(event)
        if event.time_ns >= self.ends_ns:
            return self.hold(event)
        if event.time_ns < self.starts_ns:
            return self.apply_past(event)
        if len(self.events) >= MAX_EVENTS_PER_DAY:
            raise InputError(f"more than {MAX_EVENTS_PER_DAY} market events in one day")
        if maturity is None and self.is_maturity(event.symbol):
            maturity = self.add_maturity(event.symbol)
        news = self.apply_to_group(event) if maturity is None else self.apply_to_maturity(event, maturity)
        if news:
            self.events.append(event)
            if len(self.events) == MAX_EVENTS_PER_DAY:
                self.refresh_all()
        return news

    def hold(self, event: Event) -> bool:
        """Keep an event until the market clock reaches its time. One that is already due is applied."""
        if event.time_ns <= self.now_ns:
            return self.apply(event)
        self.check_symbol(event)
        if event.pack() in self.held_keys or event.pack() in self.seen:
            return False
        if len(self.held) >= MAX_HELD_EVENTS:
            raise InputError(f"more than {MAX_HELD_EVENTS} market events are dated ahead of the market clock")
        self.held_keys.add(event.pack())
        insort(self.held, event, key=BY_TIME)
        self.next_change_ns = min(self.next_change_ns, event.time_ns)
        return True

    def set_feed_fault(self, fault: str) -> None:
        """While `fault` is not '', every maturity has a gap; or, if it starts like "BAXH04 BAXM04: ", just those."""
        self.feed_fault = fault
        self.refresh_all()

    def check_symbol(self, event: Event) -> None:
        if not self.knows(event.symbol):
            raise InputError(f"{event.symbol!r} is not of a configured product ({', '.join(self.timetables)})")
        if event.symbol in self.timetables and event.type not in STATUS_TYPES:
            raise InputError(f"a {event.type} needs a maturity, not the root {event.symbol}")

    def apply_past(self, event: Event) -> bool:
        """Of an earlier day, only the last trading day's settlement still matters."""
        if event.type != "settlement" or event.time_ns < self.previous_day_ns or not self.is_maturity(event.symbol):
            return False
        if len(self.past_events) >= MAX_HELD_EVENTS:
            raise InputError(f"more than {MAX_HELD_EVENTS} settlements for the previous trading day")
        if not self.is_unseen(event):
            return False
        self.past_events.append(event)
        self.carry(event)
        if (maturity := self.maturities.get(event.symbol)) is not None:
            maturity.carried_settlement = self.past_settlements[event.symbol].price
            self.refresh(maturity)
        return True

    def carry(self, settlement: Event) -> None:
        """Keep the latest of a maturity's past settlements. Numbers start again each day."""
        held = self.past_settlements.get(settlement.symbol)
        if held is None:
            stale = False
        elif self.calendar.local(held.time_ns).date() == self.calendar.local(settlement.time_ns).date():
            stale = comes_after(held, settlement)
        else:
            stale = held.time_ns > settlement.time_ns
        if not stale:
            self.past_settlements[settlement.symbol] = settlement

    def apply_to_maturity(self, event: Event, maturity: Maturity) -> bool:
        day = maturity.statistics
        news = event.seq > 0 and day.note_number(event)
        if event.type == "trade":
            before = None if maturity.band is None else day.figures()
            news = day.add_trade(event) or news
            # Most trades leave the band alone: they come before the settlement, or in the restricted session.
            band_stands = before is None or before == day.figures()
            if band_stands and not (maturity.gap or day.numbers.ahead or day.unplaced_bust):
                return news
        elif event.type == "bust":
            news = day.add_bust(event) or news
        elif self.is_unseen(event):
            news = True
            if event.type in STATUS_TYPES:
                self.add_status(event, maturity)
            else:
                day.add_figure(event)
        if news:
            self.refresh(maturity)
        return news

    def apply_to_group(self, event: Event) -> bool:
        """A halt, resume or phase for a root or a strategy. A strategy's own prints set no band."""
        if event.type not in STATUS_TYPES or not self.is_unseen(event):
            return False
        if event.symbol in self.timetables:
            self.root_events.setdefault(event.symbol, []).append(event)
            for maturity in self.maturities.values():
                if maturity.roots[0] == event.symbol:
                    self.add_status(event, maturity)
        elif (strategy := self.find(event.symbol)) is not None:
            strategy.schedule.add(event)
        self.refresh_all()
        return True

    def add_status(self, event: Event, maturity: Maturity) -> None:
        maturity.schedule.add(event)
        if event.type == "phase":
            maturity.statistics.recount()

    def is_unseen(self, event: Event) -> bool:
        before = len(self.seen)
        self.seen.add(event.pack())
        return len(self.seen) > before

    def add_maturity(self, symbol: str) -> Maturity:
        schedule = Schedule(self.timetables[symbol[:-3]])
        for event in self.root_events.get(symbol[:-3], ()):
            schedule.add(event)
        statistics = Statistics(schedule, frozenset(self.settings.rules.counted_kinds))
        maturity = Maturity(symbol, self.listings.get(symbol), statistics)
        if (past := self.past_settlements.get(symbol)) is not None:
            maturity.carried_settlement = past.price
        self.instruments[symbol] = self.maturities[symbol] = maturity
        self.refresh(maturity)
        return maturity

    def add_strategy(self, symbol: str) -> Strategy | None:
        definition = define(symbol, self.settings, self.listings)
        if definition is None:
            return None
        legs = [(self.maturities[leg], ratio) for leg, ratio in definition.legs]
        tick = definition.tick or min([leg.tick for leg, _ in legs])
        strategy = Strategy(symbol, legs, definition.averaged, tick, self.settings.rules.strategy_check == "leg_bands")
        for leg, _ in legs:
            leg.strategies.append(strategy)
        strategy.refresh()
        self.instruments[symbol] = self.touched[symbol] = strategy
        return strategy

    def refresh(self, maturity: Maturity) -> None:
        fault = "the day's limit on market events is reached" if len(self.events) >= MAX_EVENTS_PER_DAY else ""
        maturity.refresh(self.now_ns, self.is_open, self.fault_for(maturity.symbol) or fault)
        self.touched[maturity.symbol] = maturity
        for strategy in maturity.strategies:
            strategy.refresh()
            self.touched[strategy.symbol] = strategy

    def fault_for(self, symbol: str) -> str:
        named = NAMED_FAULT.fullmatch(self.feed_fault)
        if named is None:
            return self.feed_fault
        return named[2] if symbol in named[1].split() else ""

    def refresh_all(self) -> None:
        for maturity in self.maturities.values():
            self.refresh(maturity)
