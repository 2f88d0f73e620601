"""Sends accepted requests and the gateway's own cancels to the matching engine.

Every message takes its sequence number at once, link up or not. So the engine meets them in the order decided,
a cancel before any later order, and what it missed it gets by resend and never as something new.
"""

from decimal import Decimal

from ...config.links import UpstreamSettings
from ...session.orders import Request
from ...session.prices import format_price
from ...session.verdicts import Reason, Removal, Verdict
from ..fix.carry import Carrier
from ..fix.codec import SOH, Message, to_count
from ..fix.dictionary import dictionary_for
from ..fix.session import FixSession
from ..fix.times import SECOND_NS, TimeWriter
from ..ledger import Ledger
from ..members import Member
from ..reports import Reporter
from ..routes import Route

# Fields that we write ourselves, from what was checked.
REWRITTEN = frozenset({11, 37, 38, 41, 44, 54, 55, 586})
# Other ways to name an instrument or a size. Passed on, they could trade something that was never checked.
UNCHECKED = frozenset({22, 48, 65, 152, 200, 205, 454, 516, 541, 601, 602, 603, 604, 611, 687})
# Ways to trade at a price other than the limit.
PRICE_CHANGERS = {389: "DiscretionOffset", 566: "LegPrice"}
PLAIN_PRICE_TYPES = ("", "1", "2", "6")  # percentage, per unit, spread
BY_SYMBOL = {"AB": "D", "AC": "G"}
RETRY_NS = SECOND_NS


class Forwarder:
    def __init__(self, settings: UpstreamSettings, session: FixSession, ledger: Ledger, reporter: Reporter) -> None:
        self.settings = settings
        self.session = session
        self.ledger = ledger
        self.routes = ledger.routes
        self.reporter = reporter
        self.layouts = dictionary_for(settings.fix_version).layouts
        self.clock = TimeWriter()
        self.retry_ns = 0

    def prepare(self, member: Member, request: Request, message: Message) -> str:
        """Note on the request what would stop it being forwarded. Returns the fields that pass through."""
        source, target = member.reader.dictionary.layouts[message.type], self.layouts[self.type_for(message)]
        carrier = Carrier(message, source, target, REWRITTEN | UNCHECKED)
        carried = carrier.body()
        if 21 in target.rules and 21 not in message.fields:
            carried += f"21=1{SOH}"  # HandlInst, which 4.2 requires
        if carrier.misfits and not request.unsupported:
            request.unsupported = f"tag {carrier.misfits[0]} has a value that the matching engine's FIX version lacks"
        request.unsupported = request.unsupported or price_changer(message)
        request.unroutable = self.obstacle(request.symbol)
        trader = f"116={message.get(50)}{SOH}" if 50 in message.fields else ""
        return trader + carried

    def type_for(self, message: Message) -> str:
        """FIX 4.2 has no multileg messages, so there a strategy goes by its symbol."""
        return message.type if message.type in self.layouts else BY_SYMBOL[message.type]

    def obstacle(self, symbol: str) -> str:
        if self.session.state != "active":
            return "the link to the matching engine is down, and orders are not queued"
        if len(self.routes.in_flight) >= self.settings.max_in_flight:
            return f"{self.settings.max_in_flight} orders already await the matching engine"
        for route in self.routes.stuck.values():
            book = route.order.book
            if book.swept_to is not None and (book.symbol in symbol or symbol in book.symbol):
                return f"the matching engine has not yet cancelled an order in {book.symbol} that must not trade"
        return ""

    def forward(self, verdict: Verdict, message: Message, carried: str) -> None:
        request, order = verdict.request, verdict.order
        assert order is not None
        route = Route(order) if request.type == "order" else self.routes.all[order.number]
        if request.type == "cancel":
            route.cancel_id = request.id
            self.send_cancels(route, carried)
            return
        terms = f"38={request.quantity}{SOH}" + (
            "" if request.price is None else f"44={format_price(request.price)}{SOH}"
        )
        id = self.send(route, request.type, self.type_for(message), route.live_id, carried + terms)
        route.live_id = route.live_id or id
        self.ledger.save_route(route)

    def withdraw(self, removal: Removal) -> None:
        route = self.routes.all[removal.order.number]
        route.removal = removal.text
        self.send_cancels(route)

    def send_cancels(self, route: Route, carried: str = "") -> None:
        """While a replace is unanswered the engine may know the order by either id, so both are cancelled."""
        order = route.order
        if not carried:
            account = "".join([field + SOH for field in order.context.split(SOH) if field.startswith("1=")])
            carried = f"{account}60={self.clock.write(self.reporter.now_ns)}{SOH}"
        route.doubted = False
        for orig_id in (*route.awaited_ids("replace"), route.live_id):
            self.send(route, "cancel", "F", orig_id, f"{carried}38={order.quantity}{SOH}")
        self.ledger.save_route(route)

    def send(self, route: Route, kind: str, type: str, orig_id: str, fields: str) -> str:
        """Our ClOrdID is made from the order's number, so two participants may use the same one of theirs."""
        order = route.order
        route.sent += 1
        id = f"{self.ledger.instance}-{order.number}-{route.sent}"
        route.awaited[id] = [kind, self.session.store.next_out]
        ids = f"11={id}{SOH}" + (f"41={orig_id}{SOH}" if orig_id else "")
        ids += f"37={route.engine_id}{SOH}" if route.engine_id else ""
        instrument = f"55={order.book.symbol}{SOH}54={'1' if order.side == 'buy' else '2'}{SOH}"
        self.session.sender.now_ns = self.reporter.now_ns
        self.session.sender.send(type, f"115={order.account.name}{SOH}{fields}{ids}{instrument}")
        return id

    def route_of(self, id: str) -> Route | None:
        instance, _, rest = id.partition("-")
        return self.routes.all.get(to_count(rest.partition("-")[0])) if instance == self.ledger.instance else None

    def check_again(self, first: int, last: int) -> None:
        """The engine never got these. One that the market would no longer take is withdrawn instead of resent."""
        for route in list(self.routes.in_flight.values()):
            order = route.order
            for kind, seq in route.awaited.values():
                if kind == "cancel" or not first <= seq <= last:
                    continue
                request = order.replacing if kind == "replace" else None
                request = request or Request(
                    "order", order.id, order.book.symbol, order.side, order.quantity, order.price
                )
                verdict = self.ledger.core.judge_again(request, order)
                if verdict.reason:
                    self.ledger.core.remove(order, verdict.reason, verdict.text.partition(": ")[2], verdict.band)

    def may_resend(self, message: Message) -> bool:
        route = self.route_of(message.get(11))
        if route is None or route.order.status != "open" or message.get(11) not in route.awaited:
            return False
        return message.type == "F" or not route.order.cancelling

    def settle_after_reset(self) -> None:
        """With the numbers reset nothing can be resent, so whatever is unanswered is settled by cancelling it."""
        for route in list(self.routes.in_flight.values()):
            for id, awaited in list(route.awaited.items()):
                awaited[1] = 0
                if awaited[0] == "cancel":
                    del route.awaited[id]
            if route.order.cancelling:
                self.send_cancels(route)
            else:
                why = "the link to the matching engine was reset before it answered"
                self.ledger.core.remove(route.order, Reason.UPSTREAM_UNAVAILABLE, why)

    def retry_stuck(self, now_ns: int) -> None:
        if now_ns >= self.retry_ns and self.session.state == "active":
            self.retry_ns = now_ns + RETRY_NS
            for route in list(self.routes.stuck.values()):
                if not route.awaited_ids("cancel"):
                    self.send_cancels(route)


def price_changer(message: Message) -> str:
    for tag, name in PRICE_CHANGERS.items():
        if tag in message.fields and (tag == 566 or Decimal(message.get(tag))):
            return f"{name} ({tag}) could trade at a price that was not checked"
    if message.get(423) not in PLAIN_PRICE_TYPES:
        return f"PriceType {message.get(423)} is not how this market is priced"
    return ""
