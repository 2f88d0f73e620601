"""From a caller's Python values to the core's, or to an InputError that names the argument."""

import datetime as dt
from contextlib import suppress
from decimal import Decimal

from .config.errors import InputError
from .session.event_records import YEARS

Price = Decimal | str | int
Time = str | dt.time | dt.datetime


def price_text(name: str, price: object) -> str:
    if isinstance(price, float):
        raise InputError(f'{name}: a float cannot hold a price exactly; pass "{price}" or Decimal("{price}")')
    if isinstance(price, str):
        return price.strip()
    if isinstance(price, bool) or not isinstance(price, Decimal | int):
        raise InputError(f"{name}: expected a Decimal, a string or a whole number, not {type(price).__name__}")
    number = Decimal(price)
    # A vast exponent is left as it is, to be refused, rather than written out.
    return f"{number:f}" if abs(number.adjusted()) <= 40 else str(number)


def symbol_text(symbol: object) -> str:
    if not isinstance(symbol, str):
        raise InputError(f"symbol: expected a string such as 'BAXH04', not {type(symbol).__name__}")
    return symbol.strip().upper()


def date_of(date: object) -> dt.date:
    if isinstance(date, str):
        with suppress(ValueError):
            date = dt.date.fromisoformat(date.strip())
    if not isinstance(date, dt.date) or isinstance(date, dt.datetime) or date.year not in YEARS:
        raise InputError(f"date: {date!r} is not a date such as '2003-12-08', from {YEARS[0]} to {YEARS[-1]}")
    return date


def moment_of(name: str, time: object, date: dt.date) -> dt.datetime:
    """A time of day falls on `date`."""
    if isinstance(time, str) and ":" in time:
        text = time.strip()
        with suppress(ValueError):
            time = dt.time.fromisoformat(text) if text[2:3] == ":" else dt.datetime.fromisoformat(text)
    if isinstance(time, dt.time):
        return dt.datetime.combine(date, time)
    if not isinstance(time, dt.datetime):
        raise InputError(f"{name}: {time!r} is not a time such as '15:10' or '2003-12-08T15:10:00'")
    return time
