"""The order's way: a participant's application message in, its verdict journalled, its answer queued."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..session.verdicts import Reason
from .fix.codec import SOH, Message, text_field
from .ledger import Ledger
from .members import Member
from .reports import CLOSED_STATUS, NOTHING_DONE, Reporter, standing, status_of
from .requests import REQUEST_TYPES, name_in

if TYPE_CHECKING:
    from .upstream.forwarder import Forwarder

UNSUPPORTED_TYPE = 3  # BusinessRejectReason (380)


class Desk:
    """`handlers` lets a host answer further message types, as the simulator does for market data."""

    def __init__(self, ledger: Ledger, reporter: Reporter, members: dict[str, Member]) -> None:
        self.ledger = ledger
        self.reporter = reporter
        self.members = members
        self.forwarder: Forwarder | None = None
        self.handlers: dict[str, Callable[[Member, Message], None]] = {}

    def handle(self, member: Member, message: Message) -> None:
        if member.may_trade and message.type in REQUEST_TYPES:
            self.decide(member, message)
        elif message.type == "j":
            return  # answering a reject with a reject could go on for ever
        elif not member.may_trade:
            member.session.sender.reject_business(message, UNSUPPORTED_TYPE, "a drop copy is read-only")
        elif message.type == "H":
            self.report_status(member, message)
        elif message.type in self.handlers:
            self.handlers[message.type](member, message)
        else:
            member.session.sender.reject_business(message, UNSUPPORTED_TYPE, "Unsupported Message Type")

    def decide(self, member: Member, message: Message) -> None:
        core = self.ledger.core
        request = member.reader.read(message, core.market)
        if message.get(97) == "Y" and request.id in member.account.ids:
            return  # PossResend of a request that has had its answer
        if member.over_rate(self.reporter.now_ns):
            request.throttled = f"more than {member.rate} requests in one second"
        carried = "" if self.forwarder is None else self.forwarder.prepare(member, request, message)
        verdict = self.ledger.decide(request, member.account, member.store.party)
        if verdict.reason:
            self.reporter.refused(member, verdict)
        elif self.forwarder is not None:
            self.forwarder.forward(verdict, message, carried)
        else:
            self.reporter.accepted(member, verdict)
            core.end_if_immediate(verdict)
        if core.removals:
            self.report_removals()

    def report_status(self, member: Member, message: Message) -> None:
        id = name_in(message, 11)
        order = member.account.ids.get(id)
        echo = f"790={name_in(message, 790)}{SOH}" if message.has(790) else ""
        if order is None:
            why = "the request was refused" if id in member.account.ids else "no order has this id today"
            fields = f"37=NONE{SOH}11={id}{SOH}{NOTHING_DONE}{echo}{text_field(f'{Reason.UNKNOWN_ORDER}: {why}')}"
            self.reporter.execution(
                member, member.reader.context(message, ""), "I", "8", Reason.UNKNOWN_ORDER, fields, True
            )
            return
        route = self.ledger.routes.all.get(order.number)
        unheard = route is not None and not route.acknowledged and order.status == "open"
        fields = f"37={order.number}{SOH}11={order.id}{SOH}{standing(order)}{echo}"
        self.reporter.execution(member, order.context, "I", "A" if unheard else status_of(order, "I"), "", fields, True)

    def report_removals(self) -> None:
        """Runs after every input, so that a cancel is on its way before the next order is looked at."""
        while self.ledger.core.removals:
            for removal in self.ledger.take_removals():
                order = removal.order
                if self.forwarder is not None:
                    self.forwarder.withdraw(removal)
                else:
                    member, kind = self.members[order.account.name], CLOSED_STATUS[order.status]
                    self.reporter.order(member, order, kind, order.id, "", text_field(removal.text), False)
