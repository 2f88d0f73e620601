"""Takes the matching engine's reports, applies them, and passes them on under the participant's own ids."""

import logging

from ...config.errors import InputError
from ...session.orders import MAX_QUANTITY, Request
from ...session.prices import format_price, parse_price
from ...session.verdicts import Reason
from ..fix.carry import Carrier
from ..fix.codec import SOH, Message
from ..fix.dictionary import dictionary_for
from ..fix.roles import Application
from ..ledger import Ledger
from ..members import Member
from ..reports import CLOSED_STATUS, Reporter, standing, status_of, text_field
from ..requests import maturity_symbol, split_context, whole_number
from ..routes import Route
from .forwarder import Forwarder

# What the gateway says itself in every report; the engine's other fields pass through.
OWN_FIELDS = frozenset({1, 6, 11, 14, 17, 19, 20, 37, 38, 39, 40, 41, 44, 54, 55, 58, 59, 60, 103, 150, 151, 200, 453})
ENDINGS = {"2": "filled", "4": "cancelled", "C": "expired", "8": "rejected"}
UNKNOWN_ORDER, DUPLICATE_ORDER = "1", "6"
log = logging.getLogger(__name__)


class Relay(Application):
    """The engine's messages are read leniently: rejecting a report would lose a fill."""

    def __init__(self, ledger: Ledger, reporter: Reporter, members: dict[str, Member], fix_version: str) -> None:
        self.ledger = ledger
        self.reporter = reporter
        self.members = members
        self.report_layout = dictionary_for(fix_version).layouts["8"]
        self.forwarder: Forwarder

    def on_logon(self, was_reset: bool) -> None:
        log.info("the link to the matching engine is up")
        if was_reset:
            self.forwarder.settle_after_reset()

    def on_logout(self, why: str) -> None:
        log.warning("the link to the matching engine is down: %s", why)

    def before_resend(self, first: int, last: int) -> None:
        self.forwarder.check_again(first, last)

    def may_resend(self, message: Message) -> bool:
        return self.forwarder.may_resend(message)

    def on_reject(self, message: Message) -> None:
        for route in list(self.ledger.routes.in_flight.values()):
            for id, (_, seq) in list(route.awaited.items()):
                if seq == message.number(45):
                    self.refuse(route, id, message)
                    self.ledger.save_route(route)
                    return
        self.ledger.alert(f"the matching engine rejected our message {message.get(45)}: {message.get(58)}")

    def on_message(self, message: Message) -> None:
        if message.type == "j":
            self.on_reject(message)
        elif message.type in ("8", "9"):
            route = self.forwarder.route_of(message.get(11)) or self.forwarder.route_of(message.get(41))
            if route is not None:
                (self.on_report if message.type == "8" else self.on_cancel_reject)(route, message)
                self.ledger.save_route(route)
            elif message.type == "8" and execution_type(message) in "FGH":
                self.ledger.alert(f"the matching engine reported a trade on an unknown order, {message.get(11)}")

    def on_cancel_reject(self, route: Route, message: Message) -> None:
        if message.get(11) in route.awaited:
            self.refuse(route, message.get(11), message)

    def on_report(self, route: Route, message: Message) -> None:
        kind, order = execution_type(message), route.order
        if message.get(37) not in ("", "NONE"):
            route.engine_id = message.get(37)
        if kind in "FGH":
            self.on_trade(route, message, kind)
        elif order.status != "open":
            return
        elif kind == "8":
            self.on_rejected(route, message)
        elif kind in "4C" or (kind == "3" and order.time_in_force == "day"):
            self.end(route, ENDINGS.get(kind, "expired"), message)
        elif kind == "0":
            self.acknowledge(route, message)
        elif kind == "5" and message.get(11) in route.awaited_ids("replace"):
            self.confirm_replace(route, message)
        elif kind == "D":
            self.on_restated(route, message)

    def acknowledge(self, route: Route, message: Message | None = None) -> None:
        """An engine may fill or cancel without a word first, but the participant always gets its one verdict."""
        if not route.acknowledged:
            route.acknowledged = True
            for id in route.awaited_ids("order"):
                del route.awaited[id]
            self.report(route, "0", route.order.id, "", message)

    def confirm_replace(self, route: Route, message: Message, relayed: bool = True) -> None:
        self.acknowledge(route)
        orig_id = route.order.id
        route.live_id = message.get(11)
        del route.awaited[route.live_id]
        self.ledger.settle(route, "replaced")
        self.report(route, "5", route.order.id, orig_id, message if relayed else None)
        self.answer_leftovers(route, None)

    def on_rejected(self, route: Route, message: Message) -> None:
        id = message.get(11)
        if message.get(103) == DUPLICATE_ORDER and id == route.live_id:
            # It had the order already, from before a crash of its own. If we never heard so, a cancel settles it.
            if not route.acknowledged:
                self.ledger.core.remove(
                    route.order, Reason.UPSTREAM_UNAVAILABLE, "the matching engine's answer was lost"
                )
        elif id in route.awaited:
            self.refuse(route, id, message)
        elif id == route.live_id:
            self.end(route, "cancelled", message)

    def on_restated(self, route: Route, message: Message) -> None:
        order = route.order
        self.acknowledge(route)
        self.report(route, "D", order.id, "", message)
        if 44 in message.fields and read_price(message.get(44)) != order.price:
            self.ledger.alert(f"the matching engine repriced order {order.number} to {message.get(44)}")
            self.ledger.core.remove(order, Reason.ORDER_TYPE_NOT_ALLOWED, "the matching engine changed its price")

    def on_trade(self, route: Route, message: Message, kind: str) -> None:
        order, is_leg = route.order, message.get(442) == "2"
        symbol = maturity_symbol(message.get(55), message.get(200)) if is_leg else order.book.symbol
        execution = f"{kind} {symbol} {message.get(17)}" if message.get(17) else ""
        if execution in route.executions:
            return
        quantity, price = whole_number(message.get(32)), read_price(message.get(31))
        if kind != "F":
            total = whole_number(message.get(14))
            quantity = None if total is None else total - order.filled
        if quantity is None or abs(quantity) > MAX_QUANTITY or (price is None and kind == "F"):
            self.ledger.alert(f"a trade report on order {order.number} cannot be read: ExecID {message.get(17)}")
            return
        self.acknowledge(route)
        if message.get(11) in route.awaited_ids("replace") and order.status == "open":
            self.confirm_replace(route, message, relayed=False)
        if kind != "H":
            self.check_prints(symbol, price, message)
        if is_leg:
            self.ledger.settle(route, "noted", execution=execution)
            self.report_leg(route, message, kind)
        else:
            self.apply_trade(route, message, kind, quantity, price or 0, execution)

    def apply_trade(self, route: Route, message: Message, kind: str, quantity: int, price: int, execution: str) -> None:
        order, replacing, was_open = route.order, route.order.replacing, route.order.status == "open"
        self.ledger.settle(route, "fill", quantity, price, execution)
        if kind != "F" and (average := read_price(message.get(6))) is not None:
            self.ledger.settle(route, "revalued", price=average)
        if message.get(39) == "2" and order.status == "open":
            self.ledger.settle(route, "filled")
        self.report(route, kind, order.id, "", message)
        self.answer_leftovers(route, replacing)
        if not was_open and kind != "F" and (whole_number(message.get(151)) or 0) > 0:
            self.ledger.alert(f"the matching engine reopened order {order.number}, which is being cancelled")
            self.forwarder.send_cancels(route)

    def check_prints(self, symbol: str, price: int | None, message: Message) -> None:
        prints, leg = [(symbol, price)], ""
        for tag, value in zip(message.tags, message.values, strict=True):
            if tag in (600, 610):
                leg = value if tag == 600 else maturity_symbol(leg, value)
            elif tag == 637:
                prints.append((leg, read_price(value)))
        for name, printed in prints:
            instrument = self.ledger.core.market.find(name)
            if instrument is None or printed is None or instrument.phase != "restricted":
                continue
            band = instrument.band
            if band is None or not band.lower <= printed <= band.upper:
                limits = f"{band.lower_text} to {band.upper_text}" if band else "not yet open"
                trade = f"{name} traded at {format_price(printed)} (ExecID {message.get(17)})"
                self.ledger.alert(f"{trade}, outside its 6367A band, {limits}")

    def refuse(self, route: Route, id: str, message: Message) -> None:
        """The engine said no to one of our requests."""
        kind, order = route.awaited.pop(id)[0], route.order
        text = f"{Reason.UPSTREAM_REJECTED}: {message.get(58) or 'the matching engine gave no reason'}"
        if order.status != "open":
            return
        if kind == "order":
            self.end(route, "rejected", message, text)
        elif kind == "replace" and (request := order.replacing) is not None:
            self.ledger.settle(route, "not_replaced")
            self.reporter.cancel_reject(self.member(route), request, order, Reason.UPSTREAM_REJECTED, text)
            self.answer_leftovers(route, None)
        elif kind == "cancel":
            gone = message.get(102) == UNKNOWN_ORDER or (message.type == "9" and message.get(39) in ("2", "4", "C"))
            route.doubted = route.doubted or not gone
            if not route.awaited_ids("cancel"):
                self.on_cancels_refused(route, text)

    def on_cancels_refused(self, route: Route, text: str) -> None:
        order = route.order
        if not route.doubted:  # under no id does the engine hold it
            self.end(route, "cancelled" if route.acknowledged or route.cancel_id else "rejected", None)
        elif route.removal:
            if not route.stuck:
                self.ledger.alert(f"the matching engine will not cancel order {order.number} ({route.removal}): {text}")
            route.stuck = True
        else:
            replacing = order.replacing
            self.ledger.settle(route, "kept")
            self.reject_cancel(route, Reason.UPSTREAM_REJECTED, text)
            # What was passed over while its cancel was pending must not be forgotten.
            self.member(route).cancel_if_disconnected()
            if order.account.blocked:
                self.ledger.core.remove(order, Reason.PARTICIPANT_BLOCKED, order.account.blocked)
            if replacing is not None or not route.acknowledged:
                self.ledger.core.remove(
                    order, Reason.UPSTREAM_UNAVAILABLE, "its state at the matching engine is not known"
                )

    def end(self, route: Route, status: str, message: Message | None, text: str = "") -> None:
        order, replacing = route.order, route.order.replacing
        if status != "rejected":
            self.acknowledge(route)
        if status == "cancelled" and route.removal.startswith(Reason.EXPIRED):
            status = "expired"
        self.ledger.settle(route, status)
        id, orig_id = order.id, ""
        if status == "cancelled" and route.cancel_id:
            id, orig_id, route.cancel_id = route.cancel_id, order.id, ""
        relayed = message if message is not None and message.type == "8" else None
        self.report(route, CLOSED_STATUS[status], id, orig_id, relayed, text or route.removal)
        self.answer_leftovers(route, replacing)

    def answer_leftovers(self, route: Route, replacing: Request | None) -> None:
        """Once an order is over, a replace or cancel that is still pending gets its answer from us."""
        order = route.order
        if order.status == "open":
            return
        text = f"{Reason.UNKNOWN_ORDER}: order {order.id} is already {order.status}"
        if replacing is not None:
            self.reporter.cancel_reject(self.member(route), replacing, order, Reason.UNKNOWN_ORDER, text)
        if route.cancel_id:
            self.reject_cancel(route, Reason.UNKNOWN_ORDER, text)
        route.awaited.clear()

    def reject_cancel(self, route: Route, reason: str, text: str) -> None:
        request = Request("cancel", route.cancel_id, orig_id=route.order.id)
        request.context, route.cancel_id = route.order.context, ""
        self.reporter.cancel_reject(self.member(route), request, route.order, reason, text)

    def report(self, route: Route, kind: str, id: str, orig_id: str, message: Message | None, text: str = "") -> None:
        member = self.member(route)
        more = text_field(text) if message is None else self.carried(member, message, kind, text)
        self.reporter.order(member, route.order, kind, id, orig_id, more, False)

    def report_leg(self, route: Route, message: Message, kind: str) -> None:
        order, member = route.order, self.member(route)
        side = message.get(54) if message.get(54) in ("1", "2") else "7"
        leg = maturity_symbol(message.get(55), message.get(200)) or order.book.symbol
        context = f"{split_context(order.context)[0]}55={leg}{SOH}54={side}{SOH}"
        fields = f"37={order.number}{SOH}11={order.id}{SOH}{standing(order)}{self.carried(member, message, kind, '')}"
        self.reporter.execution(member, context, kind, status_of(order, kind), "", fields, False)

    def carried(self, member: Member, message: Message, kind: str, text: str) -> str:
        target = member.reader.dictionary.layouts["8"]
        fields = Carrier(message, self.report_layout, target, OWN_FIELDS | {354, 355}).body()
        if kind in "FGH":
            # A trade keeps the engine's ExecID, so that a bust or correction can refer to it.
            fields += "".join([f"{tag}={message.get(tag)}{SOH}" for tag in (17, 19) if message.get(tag)])
        return fields + text_field(text or message.get(58))

    def member(self, route: Route) -> Member:
        return self.members[route.order.account.name]


def execution_type(message: Message) -> str:
    """In 4.4's terms, whichever version it came in; "?" if it has none."""
    kind = {"1": "H", "2": "G", "3": "I"}.get(message.get(20)) or message.get(150)
    return "F" if kind in ("1", "2") else kind if len(kind) == 1 else "?"


def read_price(text: str) -> int | None:
    """An engine's average may run to more decimals than any price, and is cut there."""
    whole, point, fraction = text.partition(".")
    try:
        return parse_price(whole + point + fraction[:9])
    except InputError:
        return None
