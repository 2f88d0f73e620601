"""Circular 167-2003 read word for word, slowly, from a list of all that happened. It uses nothing of curbgate's."""

from decimal import Decimal

CENT = Decimal("0.01")


def standing_trades(events):
    busted = [event["id"] for event in events if event["type"] == "bust"]
    return list({e["id"]: e for e in events if e["type"] == "trade" and e["id"] not in busted}.values())


def regular_prices(events):
    counted = [trade for trade in standing_trades(events) if trade.get("kind", "regular") in ("regular", "implied")]
    return [trade["price"] for trade in counted if "08:00:00" <= trade["time"] < "15:00:00"]


def settlement_of(events):
    settlements = sorted((e for e in events if e["type"] == "settlement"), key=lambda event: event["time"])
    return settlements[-1]["price"] if settlements else None


def band(events):
    """(lower, upper, case) of one maturity, or None before its settlement."""
    prices, settlement = regular_prices(events), settlement_of(events)
    if settlement is None:
        return None
    if not standing_trades(events):
        return settlement, settlement, "no_trades"
    if not prices:
        return settlement, settlement, "no_regular_range"
    if len(prices) == 1:
        return min(prices[0], settlement), max(prices[0], settlement), "single_trade"
    if settlement > max(prices):
        return min(prices), settlement, "settlement_above_high"
    if settlement < min(prices):
        return settlement, max(prices), "settlement_below_low"
    return min(prices), max(prices), "range"


def reason(events, price):
    """For a restricted-session order in a maturity with a tick of 0.01."""
    numbers = {event["seq"] for event in events if "seq" in event}
    if any(number not in numbers for number in range(1, max(numbers, default=0))):
        return "MARKET_DATA_GAP"
    if band(events) is None:
        return "NO_SETTLEMENT"
    if price % CENT and price != settlement_of(events):
        return "OFF_TICK"
    lower, upper, _ = band(events)
    return "PRICE_ABOVE_BAND" if price > upper else "PRICE_BELOW_BAND" if price < lower else ""
