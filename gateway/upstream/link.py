"""The FIX initiator to the matching engine, put together from its parts."""

import os

from ...config.links import UpstreamSettings, secret
from ..desk import Desk
from ..fix.codec import SOH, as_text
from ..fix.session import FixSession
from ..ledger import UPSTREAM
from ..links import Link
from .dispatcher import Dispatcher
from .forwarder import Forwarder
from .relay import Relay


class Upstream:
    def __init__(self, settings: UpstreamSettings, desk: Desk) -> None:
        ledger = desk.ledger
        self.settings = settings
        relay = Relay()
        self.session = FixSession(
            settings.fix_version,
            settings.sender_comp_id,
            settings.target_comp_id,
            ledger.store(UPSTREAM),
            relay,
            ledger.settings.fix,
        )
        self.dispatcher = Dispatcher(self.session, desk)
        self.forwarder = desk.forwarder = Forwarder(settings, self.dispatcher)
        relay.attach(self.forwarder)

    def is_up(self) -> bool:
        return self.session.state == "active"

    def log_on(self, link: Link, now_ns: int) -> None:
        if self.session.state != "offline":
            self.session.disconnect("a new connection replaces it")
        link.session, self.dispatcher.link = self.session, link
        settings = self.settings
        self.session.start_logon(
            link.outbox, now_ns, settings.heartbeat_seconds, settings.reset_on_logon, self.credentials()
        )

    def credentials(self) -> str:
        settings = self.settings
        password = on_wire(secret(settings.password_env, "upstream.password_env")) if settings.password_env else ""
        if settings.fix_version == "FIX.4.2":
            return f"95={len(password)}{SOH}96={password}{SOH}" if password else ""
        username = f"553={on_wire(settings.username)}{SOH}" if settings.username else ""
        return username + (f"554={password}{SOH}" if password else "")


def on_wire(text: str) -> str:
    return as_text(os.fsencode(text).decode("latin-1"))
