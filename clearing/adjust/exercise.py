"""What each side receives or gives up when a contract is exercised, assigned or delivered."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from .contract import Kind, Series


@dataclass(frozen=True)
class Flows:
    """One side of one contract. Positive is received, negative is delivered or paid."""

    side: str
    shares: dict[str, Fraction]
    cash: dict[str, Fraction]
    payment: Fraction

    @property
    def net_cash(self) -> Fraction:
        return sum(self.cash.values(), self.payment)


def flows(series: Series, *, long: bool) -> Flows:
    """An exercised call and an assigned put receive the deliverable, and pay the strike on the multiplier."""
    sign = 1 if long == (series.kind is not Kind.PUT) else -1
    cash: defaultdict[str, Fraction] = defaultdict(Fraction)
    for source, amount in series.deliverable.cash:
        cash[source] += sign * amount
    sides = ("long", "short") if series.kind is Kind.FUTURE else ("exercised", "assigned")
    return Flows(
        side=sides[0] if long else sides[1],
        shares={security: sign * quantity for security, quantity in series.deliverable.shares},
        cash=dict(cash),
        payment=-sign * series.price * series.multiplier,
    )
