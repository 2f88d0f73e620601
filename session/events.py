"""A market event, as the core takes it."""

from typing import Any

EVENT_TYPES = ("trade", "bust", "settlement", "previous_settlement", "summary", "halt", "resume", "phase")
TRADE_KINDS = ("regular", "implied", "leg", "block", "efp", "efr")


class Event:
    """Prices are scaled integers. `seq` is 0 where the feed gives none. `parse_event` builds one from outside data."""

    __slots__ = (
        "high",
        "id",
        "kind",
        "low",
        "phase",
        "price",
        "quantity",
        "seq",
        "symbol",
        "time_ns",
        "trades",
        "type",
    )

    def __init__(
        self,
        type: str,
        time_ns: int,
        symbol: str,
        price: int | None = None,
        quantity: int = 0,
        id: str = "",
        kind: str = "regular",
        seq: int = 0,
        high: int | None = None,
        low: int | None = None,
        trades: int = 0,
        phase: str = "",
    ) -> None:
        self.type = type
        self.time_ns = time_ns
        self.symbol = symbol
        self.price = price
        self.quantity = quantity
        self.id = id
        self.kind = kind
        self.seq = seq
        self.high = high
        self.low = low
        self.trades = trades
        self.phase = phase

    def pack(self) -> tuple[Any, ...]:
        """The constructor's arguments. The journal stores these, so their order is part of its format."""
        return (
            *(self.type, self.time_ns, self.symbol, self.price, self.quantity, self.id),
            *(self.kind, self.seq, self.high, self.low, self.trades, self.phase),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Event, self.pack()

    def __repr__(self) -> str:
        return f"Event{self.pack()!r}"


def comes_after(event: Event, other: Event) -> bool:
    """For two events of one symbol and day. Their numbers decide where both have one, since times can tie."""
    if event.seq and other.seq:
        return event.seq > other.seq
    return event.time_ns > other.time_ns
