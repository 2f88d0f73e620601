"""Exact figures from table cells and TOML files. All the reading itself is done by `tables`."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from ..config.errors import InputError
from ..tables import Row, read_text
from ..tables.numerals import parse_decimal

Value = TypeVar("Value")

SIDES = {"long": 1, "buy": 1, "l": 1, "b": 1, "short": -1, "sell": -1, "s": -1}
# Beyond this a figure is a slip, and a quantity is more than the solver's floats can count.
LARGEST = 10**15


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    # Text pasted from a web page brings no-break spaces, which TOML does not count as spaces.
    text = read_text(path, encoding).rstrip("\x1a").replace("\xa0", " ")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def label(row: Row, column: str) -> str:
    """A name that other rows or files must match, so its spaces are made plain."""
    return " ".join(row.text(column).split())


def currency(row: Row, column: str) -> str:
    code = unicodedata.normalize("NFKC", row.text(column)).upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise row.error(f"{column} {row.get(column)!r} is not a code such as CAD")
    return code


def optional(row: Row, column: str, read: Callable[[Row, str], Value]) -> Value | None:
    return read(row, column) if row.has(column) else None


def optional_date(row: Row, column: str) -> date | None:
    return optional(row, column, Row.date)


def not_negative(row: Row, column: str) -> Fraction:
    value = Fraction(row.decimal(column))
    if not 0 <= value < LARGEST:
        raise row.error(f"{column} {row.get(column)!r} is {'negative' if value < 0 else 'too large'}")
    return value


def positive(row: Row, column: str) -> Fraction:
    if value := not_negative(row, column):
        return value
    raise row.error(f"{column} must be above zero")


def rate(row: Row, column: str, most: int) -> Fraction:
    """30% or 0.30. A bare number above `most` is taken for a percentage that lost its sign, and refused."""
    text = row.text(column)
    if not text.endswith("%"):
        if (value := not_negative(row, column)) > most:
            raise row.error(f"{column} {text!r} is too large for a rate; write a percentage with its sign, as {text}%")
        return value
    try:
        # No percentage here runs to thousands, so whichever separator it has is the decimal mark.
        value = Fraction(parse_decimal(text[:-1].strip(), lambda separator: separator)) / 100
    except ValueError as error:
        raise row.error(f"{column} {text!r} {error}") from None
    if not 0 <= value <= most:
        raise row.error(f"{column} {text!r} is not between 0% and {most:.0%}")
    return value


def signed_quantity(row: Row, column: str) -> int:
    """Negative when short, by its own sign or by a `side` column."""
    quantity = row.integer(column)
    if abs(quantity) >= LARGEST:
        raise row.error(f"{column} {row.get(column)!r} is too large")
    if not row.has("side"):
        return quantity
    sign = SIDES[row.choice("side", SIDES)]
    if sign > 0 > quantity:
        raise row.error(f"{column} is negative, but side says {row.get('side')}")
    return sign * abs(quantity)


def basket(row: Row, column: str) -> list[tuple[str, Fraction]]:
    """A cell such as "89 TZC + 10 XTR"."""
    parts = []
    for part in label(row, column).split(" + "):
        figure, _, name = part.partition(" ")
        try:
            quantity = Fraction(parse_decimal(figure, _point_only))
        except ValueError:
            quantity = Fraction(-1)
        if not name or quantity < 0:
            raise row.error(f"{column} has {part!r} where a quantity and a name belong, as in '89 TZC + 10 XTR'")
        parts.append((name, quantity))
    return parts


def _point_only(separator: str) -> str:
    if separator != ".":
        raise ValueError("is ambiguous")
    return separator


def by_name(rows: Iterable[Row], column: str) -> dict[str, Row]:
    found: dict[str, Row] = {}
    for row in rows:
        name = label(row, column)
        if name in found:
            raise row.error(f"{column} {name} is listed twice; it is also on {found[name].where}")
        found[name] = row
    return found
