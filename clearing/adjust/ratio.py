"""The ratio method of Monep bulletin MO2005-0006 (Alcan's spin-off of Novelis)."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from ...config.errors import InputError
from ..exact import ZERO, money, nearest, number, to_places
from .a902 import reprice, restate_premium
from .contract import Kind, Series, Step
from .events import Quote, Ratio, RatioMethod, SpinOff, Window

BULLETIN = "MO2005-0006"


@dataclass(frozen=True)
class Terms:
    """What the method settles once for the whole class."""

    ratio: Fraction
    adjusts_lot: bool
    working: tuple[str, ...]


def terms_of(event: Ratio | SpinOff) -> Terms:
    if isinstance(event, Ratio):
        terms = Terms(event.ratio, True, (f"ratio {number(event.ratio)}, as given",))
    else:
        terms = _spin_off_terms(event)
    if not 0 < terms.ratio < 1:
        raise InputError(f"the ratio is {number(terms.ratio)}, and must lie between 0 and 1")
    return terms


def _spin_off_terms(event: SpinOff) -> Terms:
    parent, parent_line = _average(event.parent, "parent", event.window)
    quoted, spun_line = _average(event.spun_off, "spun_off", event.window)
    spun, conversion = _convert(quoted, event)
    exact = 1 - event.new * spun / (event.old * parent)
    ratio = to_places(exact, event.ratio_decimals)
    least = parent * event.lot_threshold
    adjusts_lot = spun >= least
    working = (
        parent_line,
        spun_line,
        *conversion,
        f"ratio 1 - ({number(event.new)} x {money(spun)}) / ({number(event.old)} x {money(parent)}) = {number(exact)}, "
        f"to {event.ratio_decimals} decimals: {number(ratio)}",
        f"{money(spun)} is {'not below' if adjusts_lot else 'below'} {event.lot_threshold} of {money(parent)} = "
        f"{money(least)}, so the lot {'is adjusted' if adjusts_lot else 'stays'}",
    )
    return Terms(ratio, adjusts_lot, working)


def _average(quote: Quote, name: str, window: Window | None) -> tuple[Fraction, str]:
    if quote.price is not None:
        return quote.price, f"{name} price {money(quote.price)}, as given"
    if window is None:
        raise InputError(f"{name}.trades needs a [window] with start, end and zone")
    start, end = window.bounds
    inside = [trade for trade in quote.trades or () if start <= trade.time <= end]
    span = f"from {start.isoformat()} to {end.isoformat()}"
    if not inside:
        raise InputError(f"{name}.trades has no trade {span}; check its zone")
    value = sum((trade.price * trade.quantity for trade in inside), ZERO)
    volume = sum((trade.quantity for trade in inside), ZERO)
    sum_ = f"{money(value)} / {number(volume)} = {money(value / volume)} {quote.currency}"
    return value / volume, f"{name} average of {len(inside)} trades {span}: {sum_}"


def _convert(price: Fraction, event: SpinOff) -> tuple[Fraction, tuple[str, ...]]:
    """A rate's key says which way it runs, because "CAD/EUR" is read both ways."""
    source, target = event.spun_off.currency, event.parent.currency
    if source == target:
        if event.rates:
            raise InputError("[rates] is given, but parent.currency and spun_off.currency do not differ")
        return price, ()
    if source is None or target is None:
        raise InputError(f"{'spun_off' if source is None else 'parent'}.currency is missing")
    divide, multiply = f"{source}_per_{target}".lower(), f"{target}_per_{source}".lower()
    rates = {key.lower(): rate for key, rate in event.rates.items() if key.lower() in (divide, multiply)}
    if len(rates) != 1:
        raise InputError(f"[rates] needs exactly one of {divide} and {multiply}")
    [(key, rate)] = rates.items()
    converted, sign = (price / rate, "/") if key == divide else (price * rate, "x")
    return converted, (f"{money(price)} {source} {sign} {number(rate)} = {money(converted)} {target}",)


def apply_ratio(series: Series, event: RatioMethod, terms: Terms) -> Step:
    before, lot = series.deliverable, series.deliverable.unit
    if len(before.shares) > 1 or before.cash or lot != series.multiplier:
        raise InputError(
            f"the ratio method needs a plain lot, but this contract delivers {before} on a multiplier of "
            f"{number(series.multiplier)}; record the clearing house's terms in an override with skip_rule = true"
        )
    after, line = reprice(series, lambda price: price * terms.ratio, f"x {number(terms.ratio)}", event.increment)
    working = [*terms.working, line]
    new_lot = lot
    if terms.adjusts_lot:
        new_lot = to_places(lot / terms.ratio, event.lot_decimals)
        sum_ = f"{number(lot)} / {number(terms.ratio)} = {number(lot / terms.ratio)}"
        working.append(f"lot {sum_}, to {event.lot_decimals} decimals: {number(new_lot)}")
    after = replace(after, deliverable=before.with_quantity(before.security, new_lot), multiplier=new_lot)
    payment, line = _equalisation(series, terms.ratio, new_lot)
    rule = f"{BULLETIN} ({'5, 6, 7' if terms.adjusts_lot else '6, 7'})"
    return Step(restate_premium(after, terms.ratio), rule, (*working, line), equalisation=payment)


def _equalisation(series: Series, ratio: Fraction, new_lot: Fraction) -> tuple[Fraction | None, str]:
    if series.kind is Kind.FUTURE:
        return ZERO, "no equalisation: a future is settled to market, so it has no premium to keep"
    lot = series.deliverable.unit
    gap = f"({number(lot)} - {number(ratio)} x {number(new_lot)})"
    if lot == ratio * new_lot:
        return ZERO, f"no equalisation: {gap} = 0"
    if series.settlement is None:
        return None, f"equalisation not worked out: settlement x {gap}, and there is no settlement"
    exact = series.settlement * (lot - ratio * new_lot)
    sum_ = f"{money(series.settlement)} x {gap} = {money(exact)}"
    return nearest(exact), f"equalisation to the long {sum_}, to the cent: {money(nearest(exact))} a contract"


@dataclass(frozen=True)
class RestingOrder:
    id: str
    series: str
    option_class: str = ""
    time_in_force: str = ""


def orders_to_remove(orders: Iterable[RestingOrder], option_class: str, series: Collection[str]) -> list[RestingOrder]:
    """Section 8: every order in the class goes, whatever its time in force."""
    wanted, known = option_class.casefold(), {name.casefold() for name in series}
    # The class followed by anything but a letter: "ALC 0503 C36" and "ALC0503C36", not "ALCX".
    rooted = re.compile(re.escape(wanted) + r"(?![^\W\d_])")

    def in_class(order: RestingOrder) -> bool:
        if order.option_class:
            return order.option_class.casefold() == wanted
        return order.series.casefold() in known or rooted.match(order.series.casefold()) is not None

    return [order for order in orders if in_class(order)]
