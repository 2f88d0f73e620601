"""Prices as integers in billionths, read straight from text. No float ever holds one."""

import re
from decimal import Decimal

from ..config.errors import InputError

DECIMALS = 9
SCALE = 1_000_000_000
# Stands for an order price with digits past the ninth decimal. It is on no tick, and is never rounded to one.
TOO_FINE = SCALE * SCALE + 1

_PLAIN_NUMBER = re.compile(r"(-?)(?=\.?[0-9])0*([0-9]{0,9})(?:\.([0-9]*))?")


def parse_order_price(text: str) -> int:
    """The price that an order asks for, or TOO_FINE."""
    match = _PLAIN_NUMBER.fullmatch(text)
    if match is None:
        raise InputError(f"{text[:40]!r} is not a price: expected up to 9 digits, then optional decimals")
    fraction = (match[3] or "").rstrip("0")
    if len(fraction) > DECIMALS:
        return TOO_FINE
    return int(match[1] + match[2] + fraction.ljust(DECIMALS, "0"))


def parse_price(text: str) -> int:
    """A price that the exchange states, which must be held exactly."""
    price = parse_order_price(text)
    if price == TOO_FINE:
        raise InputError(f"{text[:40]!r} has more than {DECIMALS} decimals")
    return price


def from_decimal(value: Decimal) -> int:
    if not value.is_finite() or (value and abs(value.adjusted()) > 40):
        raise InputError(f"{value} is not a price")
    return parse_price(f"{value:f}" if value else "0")


def format_price(price: int | None) -> str:
    """At least two decimals, more only where needed, and never an exponent. None gives ''."""
    if price is None:
        return ""
    whole, fraction = divmod(abs(price), SCALE)
    return f"{'-' if price < 0 else ''}{whole}.{f'{fraction:09}'.rstrip('0'):0<2}"
