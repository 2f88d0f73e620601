"""Orders that the engine still holds although they could trade outside their band, and what they could meet."""

from ...session.instruments import Instrument, Strategy
from ...session.market import Market
from ...session.orders import Order


def is_exposed(order: Order, market: Market) -> bool:
    instrument = market.find(order.book.symbol)
    if instrument is None or instrument.phase != "restricted" or instrument.band is None:
        return False
    if order.status != "open":
        return True  # the engine has brought it back, on terms that we do not know
    prices = (order.price,) if order.replacing is None else (order.price, order.replacing.price)
    band, is_buy = instrument.band, order.side == "buy"
    return any(price is None or (price > band.upper if is_buy else price < band.lower) for price in prices)


def legs_of(instrument: Instrument | None) -> list[str]:
    """Books that share a leg can trade with each other, through implied orders."""
    if isinstance(instrument, Strategy):
        return [leg.symbol for leg, _ in instrument.legs]
    return [] if instrument is None else [instrument.symbol]


def in_the_way(symbol: str) -> str:
    return f"the matching engine has not yet cancelled an order in {symbol} that could trade outside its band"
