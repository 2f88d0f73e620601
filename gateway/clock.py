"""The market's clock, which may differ from the real one that FIX SendingTime and heartbeats follow."""

import logging

# A real clock that has only stepped back a little is waited for.
TOLERANCE_NS = 2_000_000_000
MAX_SPEED = 100_000  # of a simulated clock, in market seconds a second
log = logging.getLogger(__name__)


class MarketClock:
    """Runs at the real rate, `offset_ns` away from real time. The simulator's subclass runs at any speed."""

    def __init__(self, offset_ns: int = 0) -> None:
        self.offset_ns = offset_ns

    def read(self, now_ns: int) -> int:
        return now_ns + self.offset_ns

    def keep_up_with(self, journal_ns: int, now_ns: int) -> None:
        """After a restart the market never runs behind the journal's last time."""
        behind_ns = journal_ns - self.read(now_ns)
        if behind_ns > (0 if self.offset_ns else TOLERANCE_NS):
            log.warning("the journal is %.3f s ahead of the market clock, which goes on from there", behind_ns / 1e9)
            self.offset_ns += behind_ns
