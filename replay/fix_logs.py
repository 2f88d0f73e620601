"""FIX logs: the requests in them, and what the venue answered."""

import datetime as dt
import re
from collections import OrderedDict
from collections.abc import Iterator
from functools import lru_cache

from ..config.errors import InputError
from ..session.calendar import DAY, Calendar
from ..session.listing import MATURITY, symbol_of
from ..session.prices import TOO_FINE, format_price, parse_order_price
from ..tables.decoding import open_text, reading
from .entries import ANSWER, ENDED, FILL, REQUEST, Entry, Logged
from .fix_scan import LoggedMessage, scan
from .reading import FileReport, Reading
from .venue import BY_NUMBER, BY_ORIGINAL

Tags = dict[str, str]

REQUEST_TYPES = {"D": "order", "AB": "order", "G": "replace", "AC": "replace", "F": "cancel"}
# These carry orders that no gateway of ours would take, and that we cannot lay out as rows.
OTHER_ORDER_TYPES = {"E": "NewOrderList", "s": "NewOrderCross", "q": "OrderMassCancelRequest"}
SIDES = {"1": "buy", "2": "sell", "5": "sell_short", "6": "sell_short_exempt", "": ""}
TIMES_IN_FORCE = {"0": "day", "1": "gtc", "3": "ioc", "6": "gtd", "": ""}
PENDING = ("A", "6", "E")
TIMESTAMP = re.compile(r"((?:19[89]|2[01]\d)\d{5}-\d\d:\d\d):([0-5]\d|60)(?:\.(\d{1,12}))?", re.ASCII)
WHOLE_NUMBER = re.compile(r"(-?\d{1,18})(?:\.0*)?", re.ASCII)
MONTH = re.compile(r"(\d{4})(0[1-9]|1[0-2])(\d\d)?", re.ASCII)
DIRECTION = re.compile(r"\b(in|incoming|inbound|recv|received|out|outgoing|outbound|sent|sending)\b", re.IGNORECASE)
MAX_RECENT_REQUESTS = 10_000


@lru_cache(maxsize=4096)
def _minute_ns(text: str) -> int:
    return int(dt.datetime.strptime(text, "%Y%m%d-%H:%M").replace(tzinfo=dt.UTC).timestamp()) * 10**9


def _time_ns(text: str) -> int | None:
    try:
        match = TIMESTAMP.fullmatch(text)
        return match and _minute_ns(match[1]) + int(match[2] + (match[3] or "").ljust(9, "0")[:9])
    except ValueError:
        return None


def _whole(text: str) -> int | None:
    match = WHOLE_NUMBER.fullmatch(text)
    return int(match[1]) if match else None


def _symbol(name: str, month: str) -> str:
    match = MONTH.fullmatch(month)
    return symbol_of(name, int(match[1]), int(match[2])) if match and not MATURITY.search(name) else name


def _legs(fields: list[tuple[str, str]]) -> tuple[tuple[str, int], ...]:
    groups: list[Tags] = []
    for tag, value in fields:
        if tag == "600":
            groups.append({})
        if groups and tag in ("600", "610", "623", "624"):
            groups[-1][tag] = value
    return tuple(
        (
            _symbol(leg["600"], leg.get("610", "")),
            (_whole(leg.get("623", "1")) or 0) * (-1 if leg.get("624") == "2" else 1),
        )
        for leg in groups
    )


def _price(tags: Tags) -> tuple[int | None, str, str]:
    """The price, its text, and why the order cannot be checked, if it cannot."""
    written, order_type = tags.get("44", ""), tags.get("40", "2" if "44" in tags else "1")
    if order_type == "1":
        return None, "", ""
    fault = "" if order_type == "2" else f"OrdType {order_type} is neither market nor limit"
    try:
        price = parse_order_price(written)
    except InputError as error:
        return None, "", fault or (f"Price {error}" if written else "a limit order needs a price")
    return price, written if price == TOO_FINE else format_price(price), fault


class FixLogReader:
    def __init__(self, path: str, how: Reading, report: FileReport) -> None:
        self.path, self.encoding, self.report = path, how.options.encoding, report
        self.calendar = Calendar(how.settings.calendar)
        self.last_sent: dict[str, list[tuple[str, str]]] = {}
        self.recent: OrderedDict[tuple[str, str], str] = OrderedDict()  # (venue, id) -> participant
        report.counts.update(dict.fromkeys(("message", "order", "replace", "cancel"), 0))

    def entries(self) -> Iterator[Entry]:
        with reading(self.path), open_text(self.path, self.encoding) as file:
            for message in scan(file):
                self._count(message)
                try:
                    entries = self._entries(message)
                except InputError as error:
                    self.report.bad_row(InputError(f"{self.path}, line {message.line}: {error}"))
                else:
                    yield from entries

    def _count(self, message: LoggedMessage) -> None:
        counts = self.report.counts
        counts["message"] += 1
        counts["wrong length"] += message.complete and not message.length_ok
        counts["wrong checksum"] += message.complete and not message.checksum_ok
        counts["cut-off message"] += not message.complete

    def _entries(self, message: LoggedMessage) -> list[Entry]:
        tags = dict(reversed(message.fields))  # the first of a repeated tag stands
        type, sender = tags.get("35", ""), tags.get("49", "")
        repeated, self.last_sent[sender] = self.last_sent.get(sender) == message.fields, message.fields
        if repeated:  # both ends wrote to this log
            self.report.counts["repeated line"] += 1
            return []
        if type in OTHER_ORDER_TYPES:
            raise InputError(f"a {OTHER_ORDER_TYPES[type]} cannot be replayed")
        # Tags 52 and 60 are UTC; a line's prefix may be in any zone.
        time_ns = _time_ns(tags.get("52", "")) or _time_ns(tags.get("60", ""))
        if type in REQUEST_TYPES:
            if not message.complete:
                raise InputError(f"the {REQUEST_TYPES[type]} is cut off before its CheckSum (10)")
            if time_ns is None or not tags.get("11"):
                raise InputError(
                    f"the {REQUEST_TYPES[type]} has no {'ClOrdID (11)' if time_ns else 'readable time (52)'}"
                )
            return self._request(message, tags, time_ns)
        if type in ("8", "9", "3", "j") and message.complete and time_ns:
            return self._answer(tags, time_ns)
        return []

    def _request(self, message: LoggedMessage, tags: Tags, time_ns: int) -> list[Entry]:
        type, participant, id = REQUEST_TYPES[tags["35"]], tags.get("49", ""), tags["11"]
        self.report.counts[type] += 1
        self.recent[tags.get("56", ""), id] = participant
        if len(self.recent) > MAX_RECENT_REQUESTS:
            self.recent.popitem(last=False)
        price, price_text, unsupported = (None, "", "") if type == "cancel" else _price(tags)
        direction = DIRECTION.search(message.prefix)
        source = f"{self.path} {direction[0].lower() if direction else ''}"
        logged = Logged(
            source, tags.get("34", ""), "Y" in (tags.get("43"), tags.get("97")), unsupported, _legs(message.fields)
        )
        side, lasting = tags.get("54", ""), tags.get("59", "")
        terms = (
            _symbol(tags.get("55", ""), tags.get("200", "")),
            SIDES.get(side, f"side {side}"),
            _whole(tags.get("38", "")),
        )
        life = tags.get("41", ""), TIMES_IN_FORCE.get(lasting, lasting), self._expiry_ns(tags)
        return [(time_ns, REQUEST, participant, id, type, *terms, price, price_text, *life, tuple(logged))]

    def _expiry_ns(self, tags: Tags) -> int:
        try:
            return _time_ns(tags.get("126", "")) or self.calendar.at(dt.date.fromisoformat(tags["432"]) + DAY)
        except (KeyError, ValueError, OverflowError):
            return 0

    def _answer(self, tags: Tags, time_ns: int) -> list[Entry]:
        participant, id, number = tags.get("56", ""), tags.get("11", ""), tags.get("34", "")
        if participant not in self.last_sent:  # anonymising can rename the two directions differently
            participant = self.recent.get((tags.get("49", ""), id), participant)
        text, status = tags.get("58", ""), tags.get("39", "")
        if tags["35"] != "8":
            id = id if tags["35"] == "9" else tags.get("379") or BY_NUMBER + tags.get("45", "")
            return [(time_ns, ANSWER, participant, id, "rejected", text, number)]
        event = tags.get("150", status)
        if event in PENDING or event == "I" or tags.get("20", "0") != "0":
            return []
        entries: list[Entry] = []
        if event in ("0", "5", "8") or tags.get("41"):
            decision = "rejected" if "8" in (event, status) else "accepted"
            entries.append((time_ns, ANSWER, participant, id, decision, text, number))
        else:  # a venue may fill or end an order that it never acknowledged
            entries.append((time_ns, ANSWER, participant, id, "implied", "", number))
        quantity = _whole(tags.get("32", "")) or 0
        if event in ("1", "2", "F") and quantity > 0 and tags.get("442") != "2":
            price = _price({"44": tags.get("31", "0")})[0] or 0
            entries.append((time_ns, FILL, participant, id, quantity, price, tags.get("17", number)))
        elif event in ("4", "C") and tags.get("41", id) == id:
            entries.append((time_ns, ENDED, participant, id))
            entries.append((time_ns, ANSWER, participant, BY_ORIGINAL + id, "implied", "", number))
        return entries
