"""Which maturities may have missed an event, and what would settle the question. Kept across restarts."""

import json
import logging
import secrets
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from ...session.events import Event
from ...session.market import Market

FILE_NAME = "mqtt.json"
Need = Literal["settlement", "summary"]
SETTLEMENT: frozenset[Need] = frozenset({"settlement"})
BOTH: frozenset[Need] = frozenset({"settlement", "summary"})
log = logging.getLogger(__name__)


class Memory(BaseModel):
    """Stored format. `owner` tells this state folder from any other; `heard` is what the feed spoke of on `day`."""

    owner: str = Field(default_factory=lambda: secrets.token_hex(7), pattern="^[0-9a-f]{1,32}$")
    day: str = ""
    heard: set[str] = set()
    needs: dict[str, set[Need]] = {}
    why: str = ""


class Doubts:
    """A maturity in doubt refuses until the feed restates it, or a gateway that is sure holds the same events.

    `since` and `held` are the time, and the count of events, at which the latest doubt arose.
    """

    def __init__(self, folder: Path, market: Market) -> None:
        self.path = folder / FILE_NAME
        self.market = market
        self.is_first_start = False
        self.memory = Memory(day=market.day.isoformat())
        self.mark()
        try:
            self.memory = Memory.model_validate_json(self.path.read_bytes())
        except FileNotFoundError:
            self.is_first_start = True
        except (OSError, ValueError):
            self.add(self.known(), BOTH, f"{FILE_NAME} in the state folder could not be read")
        self.turn_day()
        self.save()

    def turn_day(self) -> None:
        if self.memory.day != self.market.day.isoformat():
            self.memory = Memory(owner=self.memory.owner, day=self.market.day.isoformat())
            self.save()

    def known(self) -> set[str]:
        """The maturities with figures. For any other, a missed trade can only leave the band too narrow."""
        days = {symbol: maturity.statistics for symbol, maturity in self.market.maturities.items()}
        return {symbol for symbol, day in days.items() if day.prints or day.latest}

    def add(self, symbols: Iterable[str], needs: Iterable[Need], why: str) -> None:
        self.turn_day()
        listed = [symbol for symbol in symbols if symbol in self.market.listings]
        for symbol in listed:
            self.memory.needs.setdefault(symbol, set()).update(needs)
        if listed:
            self.memory.why = why
            self.mark()
            self.save()

    def mark(self) -> None:
        self.since = time.monotonic()
        self.held = len(self.market.past_events) + len(self.market.events)

    def note_heard(self, symbol: str) -> None:
        if symbol not in self.memory.heard and symbol in self.market.listings:
            self.memory.heard.add(symbol)
            self.save()

    def hear(self, event: Event) -> None:
        """A fresh word, already applied, whether news or not. It takes effect at `conclude`."""
        needs, market = self.memory.needs.get(event.symbol), self.market
        if not needs or event.symbol not in market.maturities or not market.starts_ns <= event.time_ns < market.ends_ns:
            return
        day = market.maturities[event.symbol].statistics
        if event.seq and event.seq >= day.numbers.complete_to:
            needs.clear()  # the numbers now show whatever is missing
        elif event.type in day.latest and day.latest[event.type].pack() == event.pack():
            needs -= {event.type}

    def conclude(self) -> None:
        self.lift([symbol for symbol, needs in self.memory.needs.items() if not needs], "it has been restated")

    def lift(self, symbols: list[str], because: str) -> None:
        for symbol in symbols:
            del self.memory.needs[symbol]
        if symbols:
            log.info("no longer in doubt, as %s: %s", because, " ".join(symbols))
            self.save()

    def fault(self) -> str:
        needs = self.memory.needs
        if not needs:
            return ""
        wanted = "summary and settlement" if any("summary" in need for need in needs.values()) else "settlement"
        remedy = f"the feed must send its {wanted} again, or its latest numbered event"
        return f"{' '.join(sorted(needs))}: {self.memory.why}; {remedy}"

    def save(self) -> None:
        draft = self.path.with_suffix(".draft")
        try:
            draft.write_text(json.dumps(self.memory.model_dump(), default=sorted))
            draft.replace(self.path)
        except OSError as error:
            log.error("cannot write %s: %s", self.path, error.strerror)
