"""What an operator can do to a running gateway. Each action is journalled with who did it and when."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..config.errors import InputError
from ..config.links import Participant, secret
from ..config.settings import explain
from ..session.events import Event
from ..session.prices import parse_price
from ..session.verdicts import Reason
from .fix.codec import as_text
from .gateway import Gateway
from .ledger import UPSTREAM
from .members import Member

MAX_PARTICIPANTS = 10_000
MAX_SEQUENCE_NUMBER = 10**15
MAX_TEXT_LENGTH = 200


class Controls:
    """Each method raises InputError, having changed nothing, or else leaves the gateway to be flushed."""

    def __init__(self, gateway: Gateway, who: str) -> None:
        self.gateway = gateway
        self.ledger = gateway.ledger
        self.who = checked_text(who, "the operator's name")

    def block(self, name: str, why: str = "") -> int:
        """The kill switch. Returns how many orders are being cancelled."""
        account = self.member(name).account
        sentence = "blocked by the exchange" + (f": {checked_text(why, 'the reason')}" if why else "")
        self.record("block", participant=name, why=sentence)
        self.ledger.core.remove_all(account, Reason.PARTICIPANT_BLOCKED, sentence)
        count = len(self.ledger.core.removals)
        self.gateway.desk.report_removals()
        return count

    def unblock(self, name: str) -> None:
        self.member(name)
        self.record("unblock", participant=name)

    def halt(self, symbol: str) -> None:
        self.market_action("halt", symbol)

    def resume(self, symbol: str) -> None:
        self.market_action("resume", symbol)

    def settle(self, symbol: str, price: str) -> None:
        if symbol not in self.ledger.core.market.listings:
            raise InputError(f"{symbol!r} is not a listed maturity")
        self.market_action("settlement", symbol, price)

    def market_action(self, type: str, symbol: str, price: str | None = None) -> None:
        self.gateway.advance()
        market, value = self.ledger.core.market, None if price is None else parse_price(price)
        if symbol not in market.timetables and market.find(symbol) is None:
            raise InputError(f"{symbol!r} is not a product, a listed maturity or a strategy")
        # The latest event holds, and the operator's word must, even over a feed whose clock runs ahead of ours.
        rivals = ("settlement",) if type == "settlement" else ("halt", "resume")
        latest_ns = max((event.time_ns for event in market.events if event.type in rivals), default=0)
        time_ns = min(max(market.now_ns, latest_ns + 1000), market.ends_ns - 1000)
        self.ledger.apply_event(Event(type, time_ns, symbol, value))
        self.record(type, advance=False, symbol=symbol, **({} if price is None else {"price": price}))
        self.gateway.desk.report_removals()

    def set_numbers(self, name: str | None, next_in: int | None, next_out: int | None) -> None:
        """`name` None is the link to the matching engine."""
        upstream = self.gateway.upstream
        if name is None and upstream is None:
            raise InputError("there is no [upstream] link")
        session = upstream.session if name is None and upstream else self.member(name or "").session
        if session.state not in ("offline", "logging_on"):
            raise InputError(f"{session.their_id} is logged on; numbers can be set only while it is not")
        store = self.ledger.store(UPSTREAM if name is None else name)
        numbers = store.next_in if next_in is None else next_in, store.next_out if next_out is None else next_out
        if not all(1 <= number <= MAX_SEQUENCE_NUMBER for number in numbers):
            raise InputError(f"a sequence number runs from 1 to {MAX_SEQUENCE_NUMBER}")
        self.record("sequence", participant=name, next_in=numbers[0], next_out=numbers[1])
        session.disconnect("its sequence numbers were set")
        lowered = numbers[1] < store.next_out
        store.set_numbers(*numbers)
        if name is None and upstream and lowered:
            upstream.forwarder.settle_after_reset()
            self.gateway.desk.report_removals()

    def add_participant(self, settings: Mapping[str, Any]) -> Participant:
        if settings.get("comp_id") in list(self.ledger.participants):
            raise InputError(f"{settings['comp_id']} is already a participant")
        if len(self.ledger.participants) >= MAX_PARTICIPANTS:
            raise InputError(f"the limit of {MAX_PARTICIPANTS} participants is reached")
        return self.put(settings)

    def change_participant(self, name: str, changes: Mapping[str, Any]) -> Participant:
        """`changes` has keys of [[participants]]; None lifts an optional limit. Open orders stay."""
        return self.put({**self.member(name).settings.model_dump(mode="json"), **changes, "comp_id": name})

    def put(self, settings: Mapping[str, Any]) -> Participant:
        try:
            participant = Participant.model_validate(settings)
        except ValidationError as error:
            raise InputError(explain(error)) from None
        self.gateway.settings.check_participant(participant, participant.comp_id)
        if participant.password_env:
            secret(participant.password_env, "password_env")
        old = self.gateway.members.get(participant.comp_id)
        busy = old and (old.session.state != "offline" or old.account.open_orders or old.store.mailbox)
        if old and busy and old.settings.fix_version != participant.fix_version:
            raise InputError("fix_version can change only while logged out, with no open order or waiting report")
        self.record("participant", settings=participant.model_dump(mode="json"))
        self.gateway.door.seat(participant)
        return participant

    def member(self, name: str) -> Member:
        if name not in self.ledger.participants:
            raise InputError(f"{name!r} is not a participant")
        return self.gateway.members[name]

    def record(self, action: str, advance: bool = True, **details: Any) -> None:
        if advance:
            self.gateway.advance()
        when = dt.datetime.fromtimestamp(self.gateway.now_ns / 1e9, dt.UTC).isoformat(timespec="milliseconds")
        self.ledger.control(action, self.who, when, details)


def checked_text(text: str, name: str) -> str:
    if not text.strip() or len(text) > MAX_TEXT_LENGTH or not text.isprintable():
        raise InputError(f"{name} must be 1 to {MAX_TEXT_LENGTH} printable characters")
    return as_text(text)
