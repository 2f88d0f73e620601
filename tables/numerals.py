"""Exact numbers from the ways people write them."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal


class Typed(str):
    """The text of a number that its format stored as a number, so a point in it is a decimal point."""


CURRENCY = r"(?:(?:CA?|US)?\$|[€£]|CAD|USD|EUR)"
SHAPE = re.compile(
    rf"(?P<sign>[-+]?) ?{CURRENCY}? ?(?P<inner>-?)(?P<digits>[\d.,' ]*\d[.,]?)(?P<exponent>[eE][-+]?\d\d?)?"
    rf" ?{CURRENCY}?(?P<trailing>-?)",
    re.ASCII,
)
UNMISTAKABLE = re.compile(r"-?\d{1,20}(\.(\d\d?|\d{4,20}))?", re.ASCII)
EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
GRAMMARS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?", re.ASCII)
    for mark, group in (".,", ",.")
}
MAX_DIGITS = 60


def _split(text: str) -> tuple[str, str, str] | None:
    """Sign, digits with their separators, and exponent."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = f"-{text[1:-1]}"
    match = SHAPE.fullmatch(text) if len(text) <= MAX_DIGITS else None
    if match is None:
        return None
    signs = match["sign"] + match["inner"] + match["trailing"]
    return (signs, match["digits"], match["exponent"] or "") if len(signs) < 2 else None


def mark_shown(text: str) -> str | None:
    """The decimal mark that this cell proves its file uses, if it proves one."""
    parts = None if isinstance(text, Typed) else _split(text.strip())
    if parts is None:
        return None
    marks = [mark for mark, grammar in GRAMMARS.items() if grammar.fullmatch(parts[1])]
    return marks[0] if len(marks) == 1 else None


def parse_decimal(text: str, settle: Callable[[str], str], mark: str | None = None) -> Decimal:
    """`settle` is asked for the decimal mark only about a number such as 1,234, with the separator in doubt."""
    if isinstance(text, Typed):
        mark = "."
    if mark != "," and UNMISTAKABLE.fullmatch(text):
        return Decimal(text)
    parts = _split(text)
    if parts is None:
        raise ValueError("is not a number")
    sign, digits, exponent = parts
    if mark is None and (either := EITHER.fullmatch(digits)):
        mark = either[1] if exponent else settle(either[1])
    for candidate in mark or ".,":
        if match := GRAMMARS[candidate].fullmatch(digits):
            whole = re.sub(r"\D", "", match[1]) or "0"
            return Decimal(f"{sign}{whole}.{match[3] or ''}{exponent}")
    raise ValueError(
        f"is not a number with a decimal {'comma' if mark == ',' else 'point'}" if mark else "is not a number"
    )
