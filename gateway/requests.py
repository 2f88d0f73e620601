"""FIX order messages as the core's requests."""

import datetime as dt

from ..config.errors import InputError
from ..session.listing import symbol_of
from ..session.market import Market
from ..session.orders import Request
from ..session.prices import parse_order_price
from .fix.carry import REVERSED_ROUTE, Carrier, group_entries, reversed_route
from .fix.codec import SOH, Malformed, Message, RejectReason, to_count
from .fix.dictionary import Dictionary, Layout
from .fix.times import read_time

REQUEST_TYPES = {"D": "order", "AB": "order", "G": "replace", "AC": "replace", "F": "cancel"}
SIDES = {"1": "buy", "2": "sell"}
MULTILEG_SIDES = SIDES | {"B": "buy", "C": "sell"}  # "as defined" and "opposite"
TIMES_IN_FORCE = {"": "day", "0": "day", "1": "gtc", "3": "ioc", "6": "gtd"}
NO_SYMBOL = "[N/A]"
MAX_ID_LENGTH = 128
MAX_CONTEXT_LENGTH = 4096
MAX_REMEMBERED = 10_000

# A message with none of these needs nothing echoed but its symbol, side, type and time in force.
ECHOED_TAGS = frozenset({1, 200, 453, *REVERSED_ROUTE})

# Prices and contexts repeat, and sharing one object saves time on each order and memory on each that rests.
_prices: dict[str, int] = {}
_contexts: dict[str, str] = {}


def read_request(type: str, fields: dict[int, str], market: Market) -> Request:
    """`type` is a key of REQUEST_TYPES. Raises Malformed for an id or price past its limit."""
    request = Request(REQUEST_TYPES[type], fields.get(11, ""), maturity_symbol(fields.get(55, ""), fields.get(200, "")))
    request.orig_id = "" if request.type == "order" else fields.get(41, "")
    if len(request.id) > MAX_ID_LENGTH or len(request.orig_id) > MAX_ID_LENGTH or len(request.symbol) > MAX_ID_LENGTH:
        tag = 11 if len(request.id) > MAX_ID_LENGTH else 41 if len(request.orig_id) > MAX_ID_LENGTH else 55
        raise Malformed(RejectReason.VALUE_INCORRECT, tag, f"tag {tag} is longer than {MAX_ID_LENGTH} characters")
    request.side = (MULTILEG_SIDES if len(type) == 2 else SIDES).get(fields.get(54, ""), "")
    if request.type != "cancel":
        read_terms(request, fields, market)
    return request


def read_terms(request: Request, fields: dict[int, str], market: Market) -> None:
    request.quantity = whole_number(fields.get(38, ""))
    order_type = fields.get(40, "")
    if order_type != "1" and 44 in fields:
        request.price_text = fields[44]
        request.price = price_of(request.price_text)
    request.time_in_force = TIMES_IN_FORCE.get(fields.get(59, ""), "")
    if request.time_in_force == "gtd":
        request.expires_ns = expiry_ns(fields, market)
    if order_type != "2" and order_type != "1":
        request.unsupported = f"OrdType {order_type} is neither market (1) nor limit (2)"
    elif order_type == "2" and request.price is None:
        request.unsupported = "a limit order needs a Price (44)"
    elif not request.side:
        request.unsupported = f"Side {fields.get(54, '')} is neither buy (1) nor sell (2)"
    elif not request.time_in_force:
        request.unsupported = f"TimeInForce {fields[59]} is not day (0), GTC (1), IOC (3) or GTD (6)"


def maturity_symbol(symbol: str, month_year: str) -> str:
    """55=BAX with 200=200403 is BAXH04. Fields that disagree give a spelling that names nothing."""
    if not month_year:
        return symbol
    year, month = to_count(month_year[:4]), to_count(month_year[4:6])
    # Symbols carry two digits of the year, so a month of another century must not pass for a listed one.
    if 1980 <= year < 2080 and 1 <= month <= 12:
        if symbol.isalpha():
            return symbol_of(symbol, year, month)
        if symbol.endswith(symbol_of("", year, month)) or not symbol.isalnum():
            return symbol
    return f"{symbol} {month_year}"


def whole_number(text: str) -> int | None:
    count = to_count(text)
    if count >= 0:
        return count
    digits, _, fraction = text.removeprefix("-").partition(".")
    count = to_count(digits)
    if count < 0 or fraction.strip("0"):
        return None
    return -count if text.startswith("-") else count


def price_of(text: str) -> int:
    price = _prices.get(text)
    if price is None:
        if len(_prices) >= MAX_REMEMBERED:
            _prices.clear()
        try:
            price = _prices[text] = parse_order_price(text)
        except InputError:
            raise Malformed(RejectReason.VALUE_INCORRECT, 44, "a price has at most 9 digits before its point") from None
    return price


def shared_context(context: str) -> str:
    if len(_contexts) >= MAX_REMEMBERED:
        _contexts.clear()
    return _contexts.setdefault(context, context)


def expiry_ns(fields: dict[int, str], market: Market) -> int:
    """ExpireTime, or the end of ExpireDate at the exchange; 0 if neither can be read."""
    if 126 in fields:
        return max(0, read_time(fields[126]))
    try:
        day = min(max(dt.date.fromisoformat(fields.get(432, "")), dt.date(1971, 1, 1)), dt.date(2199, 1, 1))
    except ValueError:
        return 0
    return market.calendar.at(day + dt.timedelta(days=1))


def multileg_symbol(named: str, legs: list[dict[int, str]], market: Market) -> str:
    """The strategy that the legs spell. LegSide is the side for one who buys it."""
    ratios = []
    for leg in legs:
        ratio, side = whole_number(leg.get(623, "1")) or 0, leg.get(624, "")
        sign = 1 if side == "1" else -1 if side == "2" else 0
        ratios.append((maturity_symbol(leg.get(600, ""), leg.get(610, "")), sign * max(ratio, 0)))
    if not ratios:
        return named
    symbol = market.strategy_symbol(tuple(ratios))[:MAX_ID_LENGTH]
    # Symbol is often a placeholder here; but if it names an instrument, the legs must be that one's.
    if named == symbol or market.find(named) is None:
        return symbol
    return f"{named} as {symbol}"


class RequestReader:
    """Reads validated messages of one FIX version, and notes in `context` what their reports must echo."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self.echoed = Layout()
        report = dictionary.layouts["8"].rules
        self.echoed.rules = {tag: report[tag] for tag in (1, 200, 453) if tag in report}

    def read(self, message: Message, market: Market) -> Request:
        request = read_request(message.type, message.fields, market)
        if len(message.type) == 2:
            entry = self.dictionary.layouts[message.type].rules[555].entry
            assert entry is not None
            request.symbol = multileg_symbol(request.symbol, group_entries(message, 555, entry), market)
        request.context = self.context(message, request.symbol)
        return request

    def context(self, message: Message, symbol: str) -> str:
        """Ready-made FIX fields: the reversed route first, since it belongs to the header."""
        context = f"55={message.get(55) or symbol or NO_SYMBOL}\x0154={message.get(54)}\x01"
        for tag in (40, 59):
            if tag in message.fields:
                context += f"{tag}={message.get(tag)}{SOH}"
        if not ECHOED_TAGS.isdisjoint(message.tags):
            echo = Carrier(message, self.dictionary.layouts[message.type], self.echoed, frozenset()).body()
            context = reversed_route(message) + context + echo
        if len(context) > MAX_CONTEXT_LENGTH:
            text = f"the routing, Account, Symbol and Parties fields are together over {MAX_CONTEXT_LENGTH} bytes"
            raise Malformed(RejectReason.VALUE_INCORRECT, None, text)
        return shared_context(context)


def split_context(context: str) -> tuple[str, str]:
    """Its header fields, and the rest."""
    start = 0 if context.startswith("55=") else context.find(f"{SOH}55=") + 1
    return context[:start], context[start:]
