"""What every reader produces: plain tuples, because millions of them are sorted, stored and sent to workers.

(time_ns, MARKET, type, symbol, price, quantity, id, kind, seq, high, low, trades, phase)
(time_ns, REQUEST, participant, id, type, symbol, side, quantity, price, price_text, orig_id, time_in_force,
    expires_ns, logged)                     `logged` is None, or for a FIX message the fields of a `Logged`
(time_ns, FILL, participant, id, quantity, price, execution_id)
(time_ns, ENDED, participant, id)           the venue ended the order
(time_ns, ANSWER, participant, id, decision, text, message_number)      the venue's own answer to a request
"""

from typing import Any, NamedTuple

from ..session.events import Event

Entry = tuple[Any, ...]

MARKET, REQUEST, FILL, ENDED, ANSWER = range(5)


class Logged(NamedTuple):
    """What a FIX log says about a request beyond its terms."""

    source: str  # the file, and the direction if it is marked
    message_number: str
    resent: bool
    unsupported: str
    legs: tuple[tuple[str, int], ...]


def market_entry(event: Event) -> Entry:
    type, time_ns, *rest = event.pack()
    return (time_ns, MARKET, type, *rest)


def market_event(entry: Entry) -> Event:
    return Event(entry[2], entry[0], *entry[3:])
