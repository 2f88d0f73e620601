"""Keeps the retained bands equal to the gateway's own."""

import asyncio
import json
from collections.abc import Iterator
from itertools import pairwise

from ...session.market import Market
from ...session.views import band_record
from .client import Client
from .topics import from_level, to_level

BANDS_PER_STEP = 16
MAX_LEFTOVERS = 100_000
# As ranks among the quarterly months: two years, three years, and every run of one year, the red and green among them.
STRIPS = ((0, 7), (0, 11), *((first, first + 3) for first in range(9)))


def ordinary_strategies(market: Market) -> Iterator[str]:
    """Spreads and butterflies of neighbouring months and of neighbouring quarterlies, and the standard strips."""
    for root in market.settings.products:
        months = [listing for listing in market.listings.values() if listing.root == root]
        quarterlies = [listing.symbol for listing in months if listing.month % 3 == 0]
        for row in ([listing.symbol for listing in months], quarterlies):
            yield from (f"{near}-{far}" for near, far in pairwise(row))
            yield from (f"{near}-2{middle}+{far}" for near, middle, far in zip(row, row[1:], row[2:], strict=False))
        yield from (f"{quarterlies[first]}:{quarterlies[last]}" for first, last in STRIPS if last < len(quarterlies))


class Bands:
    """`stale` holds the topic levels to look at again; `shown` what the broker has confirmed for each."""

    def __init__(self, market: Market, topic: str) -> None:
        self.market = market
        self.topic = topic
        self.day = market.day
        self.shown: dict[str, str] = {}
        self.changed: set[str] = set()
        self.stale: set[str] = set()
        self.show_all()

    def watch(self, symbols: set[str]) -> None:
        """On the order's way."""
        self.changed |= symbols

    def show_all(self) -> None:
        for symbol in ordinary_strategies(self.market):
            self.market.find(symbol)
        self.changed.update(self.market.instruments)
        self.stale.update(self.shown)
        self.shown.clear()

    def take_leftover(self, level: str, payload: bytes) -> None:
        """A band retained by an earlier run or another gateway. One of today's is kept up; any other is cleared."""
        if payload and len(self.stale) < MAX_LEFTOVERS:
            if f'"date":"{self.market.day}"'.encode() in payload[:100]:
                self.market.find(from_level(level))
            self.stale.add(level)

    async def publish(self, client: Client) -> None:
        if self.day != self.market.day:
            self.day = self.market.day
            self.show_all()
        self.stale.update(map(to_level, self.changed))
        self.changed.clear()
        levels = sorted(self.stale, key=lambda level: (len(level), level))  # maturities before strategies
        for start in range(0, len(levels), BANDS_PER_STEP):
            await asyncio.gather(*(self.show(client, level) for level in levels[start : start + BANDS_PER_STEP]))

    async def show(self, client: Client, level: str) -> None:
        instrument = self.market.instruments.get(from_level(level))
        payload = ""
        if instrument is not None and to_level(instrument.symbol) == level:
            payload = json.dumps(band_record(self.market, instrument), separators=(",", ":"))
        if payload != self.shown.get(level):
            await client.publish(self.topic + level, payload, qos=1, retain=True)
            self.shown[level] = payload
        if not payload:
            self.shown.pop(level, None)
        self.stale.discard(level)
