"""Guess what a day will carry over without running all of it, so that the next can start at once.

The guess runs the real core on the few entries that normally decide the carry. It can be wrong, say when a day
order is replaced by a lasting one, or uses up a limit; `run` checks every guess against the real outcome.
"""

from collections.abc import Iterable, Iterator

from ..config.settings import Settings
from .carry import close_day, open_day
from .day import DayRun
from .entries import MARKET, REQUEST, Entry
from .results import Carry
from .spool import SpooledDay, merged
from .venue import Venue


def forecast(settings: Settings, spooled: SpooledDay, carry: Carry | None, requests: bool) -> Carry:
    core = open_day(settings, spooled.day, carry)
    lasting = {(order.account.name, order.id) for order in core.open_orders()}
    run = DayRun(core, Venue(()), None, None)
    if requests and (lasting or spooled.has_lasting_orders):
        run.play(_without_day_orders(merged(spooled.entries), lasting))
    else:
        run.play(merged(spooled.settlements))
    return close_day(core)


def _without_day_orders(entries: Iterable[Entry], lasting: set[tuple[str, str]]) -> Iterator[Entry]:
    for entry in entries:
        if entry[1] == MARKET:
            yield entry
        elif entry[1] != REQUEST:
            if entry[2:4] in lasting:
                yield entry
        elif entry[11] in ("gtc", "gtd") or (entry[10] and (entry[2], entry[10]) in lasting):
            lasting.add(entry[2:4])
            yield entry
