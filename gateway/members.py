"""A participant as the gateway holds it: its FIX session, its account, its rate and its waiting reports."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..config.links import Participant
from ..session.verdicts import Reason
from .fix.codec import Message
from .fix.dictionary import dictionary_for
from .fix.roles import Application
from .fix.session import FixSession
from .fix.times import SECOND_NS
from .ledger import Ledger
from .requests import REQUEST_TYPES, RequestReader

if TYPE_CHECKING:
    from .links import Link

MAX_MAILBOX = 200_000
MAIL_PIECE = 256
VALIDATED_TYPES = frozenset({*REQUEST_TYPES, "H", "V", "g"})
log = logging.getLogger(__name__)


class Member(Application):
    def __init__(self, settings: Participant, ledger: Ledger, handle: "Callable[[Member, Message], None]") -> None:
        self.settings = settings
        self.name = settings.comp_id
        self.ledger = ledger
        self.handle = handle
        self.account = ledger.core.account(self.name)
        self.store = ledger.store(self.name)
        fix, version = ledger.settings.fix, settings.fix_version
        self.session = FixSession(
            version, fix.comp_id, self.name, self.store, self, fix, VALIDATED_TYPES, settings.strict_tags
        )
        self.reader = RequestReader(dictionary_for(version))
        self.is_42 = version == "FIX.4.2"
        self.link: Link | None = None
        self.copies: list[Member] = []  # the drop copies that see its reports
        self.may_trade = settings.role == "trader"
        self.rate = settings.max_messages_per_second
        self.window_ends_ns = 0
        self.window_count = 0

    def change(self, settings: Participant) -> None:
        """New settings with the same FIX version."""
        self.settings, self.rate = settings, settings.max_messages_per_second
        self.may_trade = settings.role == "trader"
        self.session.validator.strict_tags = settings.strict_tags

    def on_message(self, message: Message) -> None:
        self.handle(self, message)

    def on_reject(self, message: Message) -> None:
        log.debug("%s rejected our message %r: %r", self.name, message.get(45), message.get(58))

    def on_logon(self, was_reset: bool) -> None:
        log.info("%s logged on%s", self.name, ", with sequence numbers reset" if was_reset else "")

    def on_logout(self, why: str) -> None:
        log.info("%s is off: %s", self.name, why)
        self.cancel_if_disconnected()

    def cancel_if_disconnected(self) -> None:
        if self.settings.cancel_on_disconnect and self.session.state == "offline":
            self.ledger.core.remove_all(
                self.account, Reason.DISCONNECTED, "the FIX session ended (cancel on disconnect)"
            )

    def over_rate(self, now_ns: int) -> bool:
        """Count one request. Each one-second window opens with the first request after the last one closed."""
        if now_ns >= self.window_ends_ns:
            self.window_ends_ns, self.window_count = now_ns + SECOND_NS, 0
        self.window_count += 1
        return self.window_count > self.rate

    def deliver(self, type: str, body: str, now_ns: int, solicited: bool) -> None:
        """Send a report, or keep it until the participant is there and reading. Reports never overtake each other."""
        self.session.sender.now_ns = now_ns
        if self.session.state == "active" and not self.store.mailbox and (solicited or self.has_room()):
            self.session.sender.send(type, body)
            return
        self.store.mail(type, body)
        if self.link is not None:
            self.link.wake()
        if len(self.store.mailbox) >= MAX_MAILBOX:
            # Past the limit they take their numbers and leave memory; a resend still brings them.
            self.send_mail(MAIL_PIECE, now_ns)

    def has_room(self) -> bool:
        return self.link is not None and self.link.has_room()

    def has_mail(self) -> bool:
        return bool(self.store.mailbox) and self.session.state == "active"

    def send_mail(self, most: int, now_ns: int) -> None:
        self.session.sender.now_ns = now_ns
        for type, body in self.store.collect(most):
            self.session.sender.send(type, body)
