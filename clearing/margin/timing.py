"""Whether a security is "currently convertible" (7227 1) c)) or "currently exercisable" (7228 1) c))."""

from collections.abc import Container
from dataclasses import dataclass
from datetime import date, timedelta

from ...config.errors import InputError
from .book import ConversionTerms

BUSINESS_DAYS = 20
SATURDAY = 5


@dataclass(frozen=True)
class Horizon:
    """The day of the calculation, and the last day that is within 20 business days of it."""

    today: date
    last_day: date


def horizon(today: date, closed: Container[date] | None = None) -> Horizon:
    """`closed` holds the holidays; by default, the Toronto Stock Exchange's."""
    holidays = _exchange_holidays(today) if closed is None else closed
    day, left = today, BUSINESS_DAYS
    while left:
        day += timedelta(days=1)
        left -= day.weekday() < SATURDAY and day not in holidays
    return Horizon(today, day)


def _exchange_holidays(today: date) -> Container[date]:
    import holidays

    calendar = holidays.financial_holidays("XTSE")
    if not calendar.start_year <= today.year < calendar.end_year:
        raise InputError(f"business days are known from {calendar.start_year} to {calendar.end_year - 1}, not {today}")
    return calendar


def is_current(terms: ConversionTerms, when: Horizon) -> tuple[bool, str]:
    """Clause A), which needs no borrowing, with the reason either way."""
    if not terms.approved:
        return False, "not current: approvals are outstanding"
    if terms.usable_from is None or terms.usable_from <= when.today:
        return True, "current: usable now, with all approvals"
    within = terms.usable_from <= when.last_day
    verdict = "current" if within else "not current"
    return within, f"{verdict}: usable from {terms.usable_from}, and the 20th business day is {when.last_day}"


def borrow_needed_until(terms: ConversionTerms, when: Horizon) -> date | None:
    """Clause B): the day until which a borrow makes the security current. None if there is no such wait."""
    return terms.usable_from if terms.usable_from and terms.usable_from > when.today else None
