"""One maturity's day: high, low, trade count and settlement.

The figures depend on which events have arrived, not on their order or on how often each came.
"""

from .events import Event, comes_after
from .schedule import Schedule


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
        summary = self.latest.get("summary")
        if self.numbers.ahead and summary is not None and not comes_after(event, summary):
            self.numbers.cover(summary)
        return news

    def add_trade(self, trade: Event) -> bool:
        if trade.id in self.prints:
            return False
        self.prints[trade.id] = trade
        summary = self.latest.get("summary")
        summed_up = summary is not None and not comes_after(trade, summary)
        if trade.id in self.busts or (summed_up and self.busts):
            self.recount()
            return True
        self.traded = True
        if not summed_up:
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
        if held is None or not comes_after(held, event):
            self.latest[event.type] = event
        if event.type == "summary":
            self.numbers.cover(event)
            self.recount()

    def figures(self) -> tuple[int | None, int | None, int, bool]:
        return self.high, self.low, self.trades, self.traded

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
            self.tally(None)
        else:
            self.start_from(summary)

    def tally(self, until: Event | None) -> None:
        """Count our own record of the day as it stood at the event `until`, or as it stands."""
        self.high, self.low, self.trades = None, None, 0
        for trade in self.prints.values():
            bust = self.busts.get(trade.id)
            if _came_by(trade, until) and not (bust is not None and _came_by(bust, until)):
                self.count(trade)

    def agrees_with(self, summary: Event) -> bool:
        """If so, our record is whole, and a later bust can be worked out from it."""
        self.tally(summary)
        return (self.high, self.low, self.trades) == (summary.high, summary.low, summary.trades)

    def start_from(self, summary: Event) -> None:
        self.high, self.low, self.trades = summary.high, summary.low, summary.trades
        for bust in self.busts.values():
            if comes_after(bust, summary):
                self.take_out(bust, summary)
        for trade in self.prints.values():
            if comes_after(trade, summary) and trade.id not in self.busts:
                self.count(trade)

    def take_out(self, bust: Event, summary: Event) -> None:
        """A summary does not say what the next-best price was, so a bust at its edge leaves the range unknown."""
        trade = self.prints.get(bust.id)
        if trade is not None and (comes_after(trade, summary) or not self.counts(trade)):
            return
        if trade is not None and (summary.low or 0) < (trade.price or 0) < (summary.high or 0):
            self.trades = max(0, self.trades - 1)
        else:
            self.unplaced_bust = max(self.unplaced_bust, bust.id)  # the same one, whichever came first


def _came_by(event: Event, until: Event | None) -> bool:
    return until is None or not comes_after(event, until)
