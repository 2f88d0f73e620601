"""quickfix_filter.py SETTINGS: the same band check as quickfix_filter.cpp, on QuickFIX's Python binding."""

import signal
import sys
from decimal import Decimal

import quickfix

LOWER, UPPER = Decimal("97.30"), Decimal("97.35")


class BandFilter(quickfix.Application):
    def __init__(self) -> None:
        super().__init__()
        self.used_ids: set[str] = set()

    def fromApp(self, order: quickfix.Message, session: quickfix.SessionID) -> None:
        echoed = {tag: order.getField(tag) for tag in (11, 55, 54, 38, 44)}
        accepted = echoed[11] not in self.used_ids and LOWER <= Decimal(echoed[44]) <= UPPER
        self.used_ids.add(echoed[11])
        number = str(len(self.used_ids))
        outcome = {150: "0", 39: "0", 151: echoed[38]} if accepted else {150: "8", 39: "8", 151: "0", 58: "outside"}
        report = quickfix.Message()
        report.getHeader().setField(35, "8")
        for tag, value in (echoed | outcome | {37: number, 17: number, 14: "0", 6: "0"}).items():
            report.setField(tag, value)
        quickfix.Session.sendToTarget(report, session)


for callback in ("onCreate", "onLogon", "onLogout", "toAdmin", "fromAdmin", "toApp"):
    setattr(BandFilter, callback, lambda *_: None)

if __name__ == "__main__":
    settings = quickfix.SessionSettings(sys.argv[1])
    band_filter, store = BandFilter(), quickfix.FileStoreFactory(settings)
    acceptor = quickfix.SocketAcceptor(band_filter, store, settings)
    acceptor.start()
    signal.pause()
