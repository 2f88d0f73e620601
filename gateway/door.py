"""Connections that have yet to log on, and the roll of participants that they may log on as."""

import logging
from collections.abc import Callable

from ..config.links import Participant
from .access import refusal
from .desk import Desk
from .fix.codec import Message
from .fix.times import SECOND_NS
from .ledger import Ledger
from .links import Link
from .members import Member

MAX_WARNINGS_PER_SECOND = 20
log = logging.getLogger(__name__)


class Door:
    """`welcome`, if set, is asked about a CompID and FIX version that are not configured, and may add a participant."""

    def __init__(self, ledger: Ledger, desk: Desk) -> None:
        self.ledger = ledger
        self.desk = desk
        self.members = desk.members
        self.limits = ledger.settings.fix
        self.pending: dict[Link, None] = {}
        self.welcome: Callable[[str, str], None] | None = None
        self.turned_away = 0
        self.warnings = (0, 0)  # (second, count)
        # A participant that has left the settings cannot log on, but its orders are still swept and reported.
        for name in ledger.core.accounts.keys() - ledger.participants.keys():
            self.members[name] = Member(Participant(comp_id=name), ledger, desk.handle)
        for participant in list(ledger.participants.values()):
            self.seat(participant)

    def seat(self, participant: Participant) -> None:
        """Add a participant or change its settings. Its FIX version may change only while it is logged out."""
        member = self.members.get(participant.comp_id)
        if member is not None and member.settings.fix_version == participant.fix_version:
            member.change(participant)
        else:
            self.members[participant.comp_id] = Member(participant, self.ledger, self.desk.handle)
        copies = [copy for copy in self.members.values() if copy.settings.copies]
        for trader in self.members.values():
            trader.copies = [copy for copy in copies if {"*", trader.name} & set(copy.settings.copies)]

    def expect_logon(self, link: Link) -> None:
        """At the limit the longest wait is ended, so that idle connections cannot keep a participant out."""
        self.pending[link] = None
        if len(self.pending) > self.limits.max_pending_logons:
            why = f"more than {self.limits.max_pending_logons} connections are waiting to log on"
            self.turn_away(next(iter(self.pending)), why)

    def expire(self, now_ns: int) -> None:
        for link in list(self.pending):
            if now_ns - link.opened_ns > self.limits.logon_timeout_seconds * SECOND_NS:
                self.turn_away(link, f"no Logon within {self.limits.logon_timeout_seconds:g} seconds")

    def forget(self, link: Link) -> None:
        self.pending.pop(link, None)
        if link.member is not None and link.member.link is link:
            link.member.link = None

    def log_on(self, link: Link, message: Message, now_ns: int) -> None:
        name = message.get(49)
        addressed = message.type == "A" and message.get(56) == self.limits.comp_id
        if addressed and self.welcome is not None:
            self.welcome(name, message.get(8))
        if not addressed:
            self.turn_away(link, f"its first message was not a Logon to {self.limits.comp_id}")
        elif name not in self.ledger.participants:
            self.turn_away(link, f"{name[:64]!r} is not a participant")
        elif why := refusal(self.members[name].settings, message, link):
            self.turn_away(link, f"it may not log on as {name}: {why}")
        elif self.members[name].session.state != "offline":
            self.turn_away(link, f"{name} is already logged on")
        elif self.members[name].floods_by_reconnecting(now_ns):
            self.turn_away(link, f"{name} is flooding, and may log on again within a second")
        else:
            member = self.members[name]
            del self.pending[link]
            link.member, link.session, member.link = member, member.session, link
            member.session.accept_logon(message, link.outbox, now_ns, member.settings.reset_on_logon)
            if link.outbox.closing:
                self.warn(link.address, link.outbox.closing)

    def turn_away(self, link: Link, why: str) -> None:
        """Without a word: an answer would use up a number in a FIX session that is not the caller's."""
        if not link.outbox.closing:
            self.pending.pop(link, None)
            link.outbox.close(why)
            self.warn(link.address, why)

    def warn(self, address: str, why: str) -> None:
        self.turned_away += 1
        second = self.desk.reporter.now_ns // SECOND_NS
        self.warnings = (second, self.warnings[1] + 1 if second == self.warnings[0] else 1)
        if self.warnings[1] <= MAX_WARNINGS_PER_SECOND:
            log.warning("closing the connection from %s: %s", address, why)
