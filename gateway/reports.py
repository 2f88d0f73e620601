"""ExecutionReports and OrderCancelRejects, in each recipient's own FIX version."""

from fractions import Fraction
from functools import lru_cache

from ..session.orders import Order, Request
from ..session.prices import format_price
from ..session.verdicts import Reason, Verdict
from .fix.carry import Carrier
from .fix.codec import SOH, as_text, frame, parse
from .fix.times import TimeWriter
from .ledger import Ledger
from .members import Member
from .requests import split_context

# OrdRejReason (103) and CxlRejReason (102), as (4.2, 4.4). The rest are "the exchange's option".
ORDER_REJECT_CODES: dict[str, tuple[int, int]] = {
    Reason.UNKNOWN_SYMBOL: (1, 1),
    Reason.UNKNOWN_STRATEGY: (1, 1),
    Reason.MARKET_CLOSED: (2, 2),
    Reason.HALTED: (2, 2),
    Reason.LIMIT_EXCEEDED: (3, 3),
    Reason.UNKNOWN_ORDER: (5, 5),
    Reason.DUPLICATE_ORDER_ID: (6, 6),
    Reason.ORDER_TYPE_NOT_ALLOWED: (0, 11),
    Reason.BAD_QUANTITY: (0, 13),
}
CANCEL_REJECT_CODES: dict[str, tuple[int, int]] = {
    Reason.UNKNOWN_ORDER: (1, 1),
    Reason.CHANGE_PENDING: (3, 3),
    Reason.DUPLICATE_ORDER_ID: (2, 6),
}
CLOSED_STATUS = {"filled": "2", "cancelled": "4", "expired": "C", "rejected": "8"}
NOTHING_DONE = f"151=0{SOH}14=0{SOH}6=0{SOH}"

price_text = lru_cache(maxsize=4096)(format_price)


class Reporter:
    """Execution types are named as in 4.4, plus G and H for a corrected and a busted trade. The owner sets `now_ns`."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.now_ns = 0
        self.clock = TimeWriter()
        self.exec_prefix = f"{ledger.run:x}-"
        self.exec_count = 0

    def accepted(self, member: Member, verdict: Verdict) -> None:
        """With no matching engine, the gateway's own word is final."""
        request, order = verdict.request, verdict.order
        assert order is not None
        if request.type == "order":
            self.order(member, order, "0", request.id, "", "", True)
        else:
            self.order(member, order, "5" if request.type == "replace" else "4", request.id, request.orig_id, "", True)

    def refused(self, member: Member, verdict: Verdict) -> None:
        request = verdict.request
        if request.type == "order":
            fields = f"37=NONE\x0111={request.id}\x01{asked_terms(request)}{NOTHING_DONE}{text_field(verdict.text)}"
            self.execution(member, request.context, "8", "8", verdict.reason, fields, True)
        else:
            self.cancel_reject(member, request, verdict.order, verdict.reason, verdict.text)

    def order(self, member: Member, order: Order, kind: str, id: str, orig_id: str, more: str, solicited: bool) -> None:
        """A report on an order as it now stands. `more` is further fields."""
        ids = f"37={order.number}\x0111={id}\x0141={orig_id}\x01" if orig_id else f"37={order.number}\x0111={id}\x01"
        self.execution(
            member, order.context, kind, status_of(order, kind), "", f"{ids}{standing(order)}{more}", solicited
        )

    def execution(
        self, member: Member, context: str, kind: str, status: str, reason: str, fields: str, solicited: bool
    ) -> None:
        fields = f"{self.exec_id(kind, fields)}60={self.clock.write(self.ledger.journal.time_ns)}\x01{fields}"
        member.deliver("8", f"{context}{outcome(kind, status, reason, member.is_42)}{fields}", self.now_ns, solicited)
        if member.copies and kind != "I":
            for copy in member.copies:
                body = translate(member, copy, split_context(context)[1] + fields)
                copy.deliver(
                    "8", f"115={member.name}{SOH}{outcome(kind, status, reason, copy.is_42)}{body}", self.now_ns, False
                )

    def exec_id(self, kind: str, fields: str) -> str:
        if kind == "I":
            return "17=0\x01"
        if kind in "FGH" and "\x0117=" in fields:
            return ""  # the matching engine's own
        self.exec_count += 1
        return f"17={self.exec_prefix}{self.exec_count}\x01"

    def cancel_reject(self, member: Member, request: Request, order: Order | None, reason: str, text: str) -> None:
        known = f"37={order.number}{SOH}39={status_of(order, '')}" if order else f"37=NONE{SOH}39=8"
        answers = "1" if request.type == "cancel" else "2"
        fields = f"{known}{SOH}11={request.id}{SOH}41={request.orig_id}{SOH}434={answers}{SOH}{text_field(text)}"
        too_late = reason == Reason.UNKNOWN_ORDER and order is not None and order.status != "open"
        codes = (0, 0) if too_late else CANCEL_REJECT_CODES.get(reason, (2, 2))
        route = split_context(request.context)[0]
        member.deliver("9", f"{route}{fields}102={codes[not member.is_42]}{SOH}", self.now_ns, True)
        for copy in member.copies:
            copy.deliver("9", f"115={member.name}{SOH}{fields}102={codes[not copy.is_42]}{SOH}", self.now_ns, False)


def status_of(order: Order, kind: str) -> str:
    """OrdStatus (39). An acknowledgement says "new" whatever has been asked of the order since."""
    if kind == "0":
        return "0"
    if order.status != "open":
        return CLOSED_STATUS[order.status]
    if order.cancelling:
        return "6"
    if order.replacing is not None:
        return "E"
    return "1" if order.filled else "0"


def outcome(kind: str, status: str, reason: str, is_42: bool) -> str:
    """The fields in which the two versions differ."""
    code = f"103={ORDER_REJECT_CODES.get(reason, (0, 0))[not is_42]}\x01" if reason else ""
    if not is_42:
        return f"150={kind}\x0139={status}\x01{code}"
    transaction = {"H": "1", "G": "2", "I": "3"}.get(kind, "0")
    if kind == "5" and status == "0":
        status = "5"
    elif kind == "F":
        kind = "2" if status == "2" else "1"
    elif transaction != "0":
        kind = status
    return f"20={transaction}\x01150={kind}\x0139={status}\x01{code}"


def standing(order: Order) -> str:
    price = "" if order.price is None else f"44={price_text(order.price)}\x01"
    average = format_price(round(Fraction(order.value, order.filled))) if order.filled > 0 else "0"
    return f"38={order.quantity}\x01{price}151={order.leaves()}\x0114={order.filled}\x016={average}\x01"


def asked_terms(request: Request) -> str:
    quantity = "" if request.quantity is None else f"38={request.quantity}\x01"
    return f"{quantity}44={request.price_text}\x01" if request.price_text else quantity


def text_field(text: str) -> str:
    return f"58={as_text(text)}\x01" if text else ""


def translate(member: Member, copy: Member, body: str) -> str:
    """A report's fields for a drop copy, which may speak the other version."""
    if member.is_42 == copy.is_42:
        return body
    message = parse(frame(member.session.begin_string, f"35=8{SOH}{body}"))
    assert message is not None
    source, target = member.reader.dictionary.layouts["8"], copy.reader.dictionary.layouts["8"]
    carrier = Carrier(message, source, target, frozenset())
    carried = carrier.body()
    return f"{carried}54=7{SOH}" if 54 in carrier.misfits else carried  # Side is required; 7 is "undisclosed"
