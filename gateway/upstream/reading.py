"""Lenient readings of the engine's fields. What cannot be read is None, never an error."""

from decimal import Decimal, InvalidOperation
from functools import lru_cache

from ...session.listing import MATURITY
from ...session.orders import MAX_QUANTITY, Order
from ...session.prices import DECIMALS, SCALE
from ..fix.codec import Message

ENDINGS = {"2": "filled", "4": "cancelled", "C": "expired"}  # by OrdStatus
TRADE_KINDS = ("F", "G", "H")  # a trade, its correction and its bust
TRANSACTION_KINDS = {"1": "H", "2": "G", "3": "I"}  # 4.2's ExecTransType
KNOWN_KINDS = frozenset("03456789ABCDEFGHI")
LONGEST_NUMBER = 64
LONGEST_QUOTE = 200


def execution_type(message: Message) -> str:
    """In 4.4's terms, whichever version it came in. With none that makes sense, a LastQty still makes it a trade."""
    kind = TRANSACTION_KINDS.get(message.get(20)) or message.get(150)
    if kind in KNOWN_KINDS:
        return kind
    return "F" if kind in ("1", "2") or read_quantity(message.get(32)) else "?"


def read_number(text: str) -> Decimal | None:
    """Engines that hold numbers as floats write 97.319999999999993 and 5e-03."""
    try:
        number = Decimal(text) if len(text) <= LONGEST_NUMBER and "_" not in text else None
    except InvalidOperation:
        return None
    return number if number is not None and number.is_finite() and number.adjusted() < 9 else None


@lru_cache(maxsize=1024)
def read_price(text: str) -> int | None:
    number = read_number(text)
    price = None if number is None else round(number.scaleb(DECIMALS))
    return price if price is not None and abs(price) < SCALE * SCALE else None


@lru_cache(maxsize=1024)
def read_quantity(text: str) -> int | None:
    number = read_number(text)
    return int(number) if number is not None and 0 <= number <= MAX_QUANTITY and number == int(number) else None


def is_outright(order: Order) -> bool:
    return order.book.symbol[:-3] in order.book.roots and MATURITY.fullmatch(order.book.symbol) is not None


def stated_price(message: Message, tag: int, order: Order) -> int | None:
    """Zero is an ordinary price for a strategy. For a maturity it is what engines write when they have none."""
    price = read_price(message.get(tag))
    return None if price == 0 and is_outright(order) else price


def ending_of(message: Message, order: Order) -> str:
    """The status that OrdStatus gives the order if it is over, else ''."""
    status = message.get(39)
    if status == "3":  # done for the day
        return "expired" if order.time_in_force in ("day", "ioc") else ""
    return ENDINGS.get(status, "")


def quoted(message: Message, *tags: int) -> str:
    """For an alert."""
    return " ".join([f"{tag}={message.get(tag)[:LONGEST_QUOTE]}" for tag in tags if tag in message.fields])
