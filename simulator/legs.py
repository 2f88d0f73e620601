"""Leg prices for a strategy trade: they give the strategy's price exactly, and each is inside its band."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..session.band import UNBOUNDED
from ..session.instruments import Strategy


class Leg(NamedTuple):
    ratio: int
    tick: int
    lower: int
    upper: int
    mark: int  # where it would rather trade


def price_strategy(strategy: Strategy, price: int, last_prices: Mapping[str, int]) -> list[int] | None:
    """One price for each of its legs, or None if there are none that will do."""
    legs, total = [], 0 if strategy.averaged else price
    for month, ratio in strategy.legs:
        previous = month.previous_settlement()
        mark = last_prices.get(month.symbol) or month.settlement() or previous
        band = month.band if month.phase == "restricted" else None
        if mark is None or (strategy.averaged and previous is None) or (month.phase == "restricted" and band is None):
            return None
        if strategy.averaged:
            total += ratio * ((previous or 0) + price)
        lower, upper = (month.tick, UNBOUNDED) if band is None else (band.lower, band.upper)
        legs.append(Leg(ratio, month.tick, lower, upper, mark))
    return share_out(legs, total)


def share_out(legs: Sequence[Leg], total: int) -> list[int] | None:
    """Prices whose sum, weighted by ratio, is `total`. A leg leaves its tick only where the bands force it to."""
    prices = [min(max(leg.mark, leg.lower), leg.upper) for leg in legs]
    share = shortfall(legs, prices, total) // sum(abs(leg.ratio) for leg in legs)
    for index, leg in enumerate(legs):
        prices[index] = moved(leg, prices[index], share * abs(leg.ratio), leg.tick)
    small_first = sorted(range(len(legs)), key=lambda index: (abs(legs[index].ratio), -legs[index].tick))
    # Small ratios first gives the rounder prices; large first copes when a ratio does not divide what is left.
    for last_resort in (small_first, small_first[::-1]):
        trial = list(prices)
        for index, step in [(index, legs[index].tick) for index in small_first] + [(index, 1) for index in last_resort]:
            trial[index] = moved(legs[index], trial[index], shortfall(legs, trial, total), step)
        if not shortfall(legs, trial, total):
            return trial
    return None


def shortfall(legs: Sequence[Leg], prices: Sequence[int], total: int) -> int:
    return total - sum(leg.ratio * price for leg, price in zip(legs, prices, strict=True))


def moved(leg: Leg, price: int, wanted: int, step: int) -> int:
    """The price, in whole steps, that makes up as much of `wanted` as the band allows without overshooting."""
    rises = (wanted > 0) == (leg.ratio > 0)
    distance = min(abs(wanted) // abs(leg.ratio), leg.upper - price if rises else price - leg.lower) // step * step
    return price + distance if rises else price - distance
