"""One day's entries through the core."""

from collections import Counter
from collections.abc import Iterable

from ..config.errors import InputError
from ..session.core import Core
from ..session.events import Event
from ..session.instruments import Instrument
from ..session.orders import Request
from ..session.prices import format_price
from ..session.verdicts import Verdict
from ..session.views import local_time
from .charts import Charts
from .entries import ENDED, FILL, MARKET, REQUEST, Entry, Logged
from .results import Row
from .venue import NO_ANSWER, Venue

MAX_FIRST_REFUSALS = 10
# Block trades and exchanges for physicals or risk are agreed away from the order book.
AUDITED_KINDS = ("regular", "implied", "leg")
SECONDS = tuple(f"{second:02}" for second in range(60))
THOUSAND = tuple(f"{number:03}" for number in range(1000))


class DayRun:
    """`rows` is None where they are not wanted, and so is `charts`."""

    def __init__(self, core: Core, venue: Venue, rows: list[Row] | None, charts: Charts | None) -> None:
        self.core = core
        self.venue = venue
        self.rows = rows
        self.charts = charts
        self.accepted: dict[str, int] = {}
        self.others: dict[tuple[str, str, str], int] = {}  # by symbol, decision and reason
        self.first_refusals: list[Row] = []
        self.differences: list[Row] = []
        self.answered = 0
        self.outside: dict[tuple[str, str], Row] = {}
        self.busted: set[tuple[str, str]] = set()
        self.audited = 0
        self.passed_over: Counter[str] = Counter()
        self.minute = -1
        self.minute_text = ""

    def play(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.pass_time(entry[0])
            kind = entry[1]
            if kind == REQUEST:
                self.request(entry)
            elif kind == MARKET:
                self.market_event(entry)
            elif kind == FILL:
                self.fill(entry)
            elif kind == ENDED:
                self.end_order(entry)
            if self.core.removals:
                self.list_removals()
            if self.charts is not None and self.core.changed:
                self.charts.note_changes(self.core)

    def pass_time(self, time_ns: int) -> None:
        core = self.core
        while core.next_change_ns() <= time_ns:
            core.advance(core.next_change_ns())
            self.list_removals()
            if self.charts is not None:
                self.charts.note_changes(core)
        core.market.advance(time_ns)

    def market_event(self, entry: Entry) -> None:
        time_ns, _, type, symbol, price, quantity, id, kind, seq, high, low, trades, phase = entry
        event = Event(type, time_ns, symbol, price, quantity, id, kind, seq, high, low, trades, phase)
        if type == "trade":
            instrument = self.core.market.find(symbol)
            if instrument is not None and instrument.phase == "restricted" and kind in AUDITED_KINDS:
                self.audit(event, instrument)
            if self.charts is not None:
                self.charts.note_trade(event)
        elif type == "bust":
            self.busted.add((symbol, id))
        try:
            self.core.apply(event)
        except InputError as error:
            raise InputError(f"{self.time_text(time_ns)}, {type} {symbol}: {error}") from None

    def audit(self, trade: Event, instrument: Instrument) -> None:
        """Against the band as it stood when the trade printed."""
        band, price = instrument.band, trade.price or 0
        self.audited += 1
        if band is not None and band.lower <= price <= band.upper:
            return
        finding = "NO_SETTLEMENT" if band is None else "PRICE_ABOVE_BAND" if price > band.upper else "PRICE_BELOW_BAND"
        limits = ("", "", "") if band is None else (band.lower_text, band.upper_text, band.case)
        terms = (self.time_text(trade.time_ns), trade.id, trade.symbol, trade.kind, format_price(price), trade.quantity)
        self.outside.setdefault((trade.symbol, trade.id), (*terms, finding, *limits))

    def request(self, entry: Entry) -> None:
        _, _, participant, id, type, symbol, side, quantity, price, price_text, orig_id, lasting, expiry, logged = entry
        request = Request(type, id, symbol, side, quantity, price, price_text, orig_id, lasting, expiry)
        answer = NO_ANSWER
        if logged is not None:
            logged = Logged(*logged)
            if self.venue.is_repeat(entry[0], participant, id, logged):
                self.passed_over["resent or repeated request"] += 1
                return
            answer = self.venue.take_answer(participant, request, logged)
            request.unsupported = logged.unsupported
            if logged.legs:
                request.symbol = self.core.market.strategy_symbol(logged.legs)
        self.list_verdict(self.core.decide(request, self.core.account(participant)), answer)

    def fill(self, entry: Entry) -> None:
        _, _, participant, id, quantity, price, execution_id = entry
        if execution_id and not self.venue.is_new_execution(participant, id, execution_id):
            return
        order = self.core.account(participant).ids.get(id)
        if order is not None and order.status == "open":
            self.core.fill(order, quantity, price)
        elif order is None or order.time_in_force != "ioc":  # the core has ended those already
            self.passed_over["fill of an order that is not open"] += 1

    def end_order(self, entry: Entry) -> None:
        order = self.core.account(entry[2]).ids.get(entry[3])
        if order is not None and order.id == entry[3]:
            self.core.close(order, "cancelled")

    def list_verdict(self, verdict: Verdict, answer: tuple[str, str]) -> None:
        symbol, notable = verdict.symbol, answer is not NO_ANSWER
        if verdict.reason:
            self.count(symbol, "rejected", str(verdict.reason))
            notable = notable or len(self.first_refusals) < MAX_FIRST_REFUSALS
        else:
            self.accepted[symbol] = self.accepted.get(symbol, 0) + 1
        if self.rows is None and not notable:
            return
        row = self.verdict_row(verdict, answer)
        if self.rows is not None:
            self.rows.append(row)
        if verdict.reason and len(self.first_refusals) < MAX_FIRST_REFUSALS:
            self.first_refusals.append(row)
        if answer is not NO_ANSWER:
            self.answered += 1
            if (answer[0] == "rejected") != bool(verdict.reason):
                self.differences.append(row)

    def verdict_row(self, verdict: Verdict, answer: tuple[str, str]) -> Row:
        """The values of `session.views.verdict_record`, several times faster."""
        request, band, order = verdict.request, verdict.band, verdict.order
        return (
            self.time_text(verdict.time_ns),
            request.type,
            request.id,
            verdict.symbol,
            request.side or ("" if order is None else order.side),
            request.price_text or format_price(request.price),
            request.quantity,
            "rejected" if verdict.reason else "accepted",
            str(verdict.reason),
            "" if band is None else band.lower_text,
            "" if band is None else band.upper_text,
            "" if band is None else band.case,
            verdict.account.name,
            request.orig_id,
            verdict.text,
            answer[0],
            answer[1],
        )

    def list_removals(self) -> None:
        """Only what a band cancels is the rule's doing; expiries are not listed."""
        for removal in self.core.take_removals():
            order, band = removal.order, removal.band
            if band is None:
                continue
            self.count(order.book.symbol, "cancelled", str(removal.reason))
            if self.rows is not None:
                terms = (order.id, order.book.symbol, order.side, format_price(order.price), order.quantity)
                why = (str(removal.reason), band.lower_text, band.upper_text, band.case)
                details = (order.account.name, "", removal.text, "", "")
                self.rows.append((self.time_text(removal.time_ns), "order", *terms, "cancelled", *why, *details))

    def count(self, symbol: str, decision: str, reason: str) -> None:
        key = (symbol, decision, reason)
        self.others[key] = self.others.get(key, 0) + 1

    def time_text(self, time_ns: int) -> str:
        minute, within_us = time_ns // 60_000_000_000, time_ns % 60_000_000_000 // 1000
        if minute != self.minute:
            self.minute = minute
            self.minute_text = local_time(minute * 60_000_000_000, self.core.market.calendar)[:17]
        second, micros = SECONDS[within_us // 1_000_000], within_us % 1_000_000
        if micros:
            return f"{self.minute_text}{second}.{THOUSAND[micros // 1000]}{THOUSAND[micros % 1000]}"
        return f"{self.minute_text}{second}"
