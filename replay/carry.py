"""What one day hands to the next: its settlements, and the orders that outlive it.

A carry is the core's own snapshot, taken just after midnight and cleared of all that could not change a later
verdict, so that two equal carries mean two equal futures.
"""

import datetime as dt

from ..config.settings import Settings
from ..session.calendar import Calendar
from ..session.core import Core
from ..session.snapshot import restore_core, take_snapshot
from .results import Carry


def open_day(settings: Settings, day: dt.date, carry: Carry | None) -> Core:
    starts_ns = Calendar(settings.calendar).at(day)
    core = Core(settings, starts_ns) if carry is None else restore_core(carry, settings)
    core.advance(starts_ns)
    core.take_removals()
    return core


def close_day(core: Core) -> Carry:
    core.advance(core.market.ends_ns)
    orders = sorted(core.open_orders(), key=lambda order: order.number)
    for number, order in enumerate(orders, 1):  # only their order matters
        order.number = number
    core.last_number = len(orders)
    core.accounts = {name: account for name, account in core.accounts.items() if account.ids or account.blocked}
    carry = take_snapshot(core)
    carry["events"].sort(key=repr)
    return carry
