"""One maturity's day: high, low, trade count and settlement.

The figures depend on which events have arrived, not on their order or on how often each came.
"""

from .events import Event
from .schedule import Schedule

END_OF_TIME_NS = 2**63 - 1


class FeedNumbers:
    """The `seq` numbers seen for one symbol and day, which start at 1."""

    def __init__(self) -> None:
        self.complete_to = 0
        self.ahead: dict[int, int] = {}  # number -> event time, for those past a gap

    def note(self, seq: int, time_ns: int) -> bool:
        """Returns whether the number is new."""
        if seq <= self.complete_to or seq in self.ahead:
            return False
        self.ahead[seq] = time_ns
        self.close_up()
        return True

    def cover(self, summary: Event) -> None:
        """A summary stands for everything up to its own number or, having none, up to its own time."""
        reach = summary.seq or max([seq for seq, time_ns in self.ahead.items() if time_ns <= summary.time_ns] or [0])
        self.complete_to = max(self.complete_to, reach)
        self.ahead = {seq: time_ns for seq, time_ns in self.ahead.items() if seq > self.complete_to}
        self.close_up()

    def close_up(self) -> None:
        while self.complete_to + 1 in self.ahead:
            self.complete_to += 1
            del self.ahead[self.complete_to]


class Statistics:
    def __init__(self, schedule: Schedule, counted_kinds: frozenset[str]) -> None:
        self.schedule = schedule
        self.counted_kinds = counted_kinds
        self.numbers = FeedNumbers()
        self.prints: dict[str, Event] = {}
        self.busts: dict[str, Event] = {}
        self.latest: dict[str, Event] = {}  # summary, settlement and previous_settlement, by type
        self.high: int | None = None
        self.low: int | None = None
        self.trades = 0
        self.traded = False
        self.unplaced_bust = ""

    def note_number(self, event: Event) -> bool:
        news = self.numbers.note(event.seq, event.time_ns)
        if self.numbers.ahead and "summary" in self.latest:
            self.numbers.cover(self.latest["summary"])
        return news

    def add_trade(self, trade: Event) -> bool:
        if trade.id in self.prints:
            return False
        self.prints[trade.id] = trade
        summary = self.latest.get("summary")
        if trade.id in self.busts or self.unplaced_bust or (summary is not None and self.busts):
            self.recount()
            return True
        self.traded = True
        if summary is None or trade.time_ns > summary.time_ns:
            self.count(trade)
        return True

    def add_bust(self, bust: Event) -> bool:
        if bust.id in self.busts:
            return False
        self.busts[bust.id] = bust
        self.recount()
        return True

    def add_figure(self, event: Event) -> None:
        """A summary or settlement replaces an earlier one; a stale one that arrives late replaces nothing."""
        held = self.latest.get(event.type)
        if held is None or not _is_before(event, held):
            self.latest[event.type] = event
        if event.type == "summary":
            self.numbers.cover(event)
            self.recount()

    def price_of(self, type: str) -> int | None:
        event = self.latest.get(type)
        return None if event is None else event.price

    def gap(self) -> str:
        """Why the figures cannot be trusted, or ''."""
        if self.numbers.ahead:
            return f"market event {self.numbers.complete_to + 1} is missing"
        if self.unplaced_bust:
            return f"trade {self.unplaced_bust} was busted after the last summary, and a new summary is needed"
        return ""

    def counts(self, trade: Event) -> bool:
        return trade.kind in self.counted_kinds and self.schedule.phase_at(trade.time_ns) == "regular"

    def count(self, trade: Event) -> None:
        price = trade.price
        if price is not None and self.counts(trade):
            self.trades += 1
            if self.high is None or price > self.high:
                self.high = price
            if self.low is None or price < self.low:
                self.low = price

    def recount(self) -> None:
        self.unplaced_bust = ""
        self.traded = not self.prints.keys() <= self.busts.keys()
        summary = self.latest.get("summary")
        if summary is None or self.agrees_with(summary):
            self.tally(END_OF_TIME_NS)
        else:
            self.start_from(summary)

    def tally(self, until_ns: int) -> None:
        """Count our own record of the day as it stood at `until_ns`."""
        self.high, self.low, self.trades = None, None, 0
        for trade in self.prints.values():
            bust = self.busts.get(trade.id)
            if trade.time_ns <= until_ns and (bust is None or bust.time_ns > until_ns):
                self.count(trade)

    def agrees_with(self, summary: Event) -> bool:
        """If so, our record is whole, and a later bust can be worked out from it."""
        self.tally(summary.time_ns)
        return (self.high, self.low, self.trades) == (summary.high, summary.low, summary.trades)

    def start_from(self, summary: Event) -> None:
        self.high, self.low, self.trades = summary.high, summary.low, summary.trades
        for bust in self.busts.values():
            if bust.time_ns > summary.time_ns:
                self.take_out(bust, summary)
        for trade in self.prints.values():
            if trade.time_ns > summary.time_ns and trade.id not in self.busts:
                self.count(trade)

    def take_out(self, bust: Event, summary: Event) -> None:
        """A summary does not say what the next-best price was, so a bust at its edge leaves the range unknown."""
        trade = self.prints.get(bust.id)
        if trade is not None and (trade.time_ns > summary.time_ns or not self.counts(trade)):
            return
        if trade is not None and (summary.low or 0) < (trade.price or 0) < (summary.high or 0):
            self.trades -= 1
        else:
            self.unplaced_bust = bust.id


def _is_before(event: Event, other: Event) -> bool:
    if event.seq and other.seq:
        return event.seq < other.seq
    return event.time_ns < other.time_ns
