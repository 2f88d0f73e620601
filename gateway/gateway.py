"""The whole gateway but its sockets and timers: connections, bytes, events and time in; bytes out on `flush`."""

import logging
import os
import time
from collections.abc import Callable
from pathlib import Path

from ..config.settings import Settings
from ..session.events import Event
from .clock import MarketClock
from .desk import Desk
from .door import Door
from .fix.codec import Oversized, as_text
from .fix.times import SECOND_NS
from .journal.folder import lock_folder
from .journal.writer import JournalFailed
from .ledger import Decision
from .links import Link, Wire
from .reports import Reporter
from .startup import open_ledger, unconfirmed
from .upstream.link import Upstream

ROTATION_RETRY_NS = 60 * SECOND_NS
log = logging.getLogger(__name__)


class Gateway:
    """An input only changes memory. `flush` journals the changes and only then lets any answer out.

    After a flush, each of `listeners` gets the decisions that it saved, and each of `watchers` the symbols whose
    band or phase may have moved. Both run on the order's way, so they must only queue.
    """

    def __init__(
        self, settings: Settings, folder: Path, clock: MarketClock, real_time: Callable[[], int] = time.time_ns
    ) -> None:
        self.settings = settings
        self.clock = clock
        self.real_time = real_time
        self.now_ns = real_time()
        self.lock = lock_folder(folder)
        try:
            self.ledger, self.file_day = open_ledger(folder, settings, self.now_ns, clock.read(self.now_ns))
        except BaseException:
            os.close(self.lock)
            raise
        self.core, self.journal = self.ledger.core, self.ledger.journal
        self.fsync = settings.journal.durability == "fsync"
        self.reporter = Reporter(self.ledger)
        self.desk = Desk(self.ledger, self.reporter, {})
        self.door = Door(self.ledger, self.desk)
        self.members = self.desk.members
        self.upstream = Upstream(settings.upstream, self.desk) if settings.upstream else None
        self.links: dict[Link, None] = {}
        self.waiting: dict[Link, None] = {}
        self.listeners: list[Callable[[list[Decision]], None]] = []
        self.watchers: list[Callable[[set[str]], None]] = []
        self.stalled = ""  # why the journal cannot be written, while it cannot
        self.rotation_ns = 0
        self.garbled_bytes = 0
        try:
            self.resume()
        except BaseException as error:
            self.release()
            if isinstance(error, JournalFailed):
                raise unconfirmed(error) from None
            raise

    def resume(self) -> None:
        self.clock.keep_up_with(self.core.market.now_ns, self.now_ns)
        self.advance()
        for member in self.members.values():
            member.cancel_if_disconnected()
        self.desk.report_removals()
        self.flush()

    def advance(self) -> None:
        """Every input starts here, so that it meets the market as it is at that moment."""
        self.now_ns = self.reporter.now_ns = self.real_time()
        self.ledger.advance(self.clock.read(self.now_ns))
        if self.core.removals:
            self.desk.report_removals()

    def connect(self, wire: Wire, address: str, certificate_names: tuple[str, ...] = ()) -> Link:
        link = self.open_link(wire, address)
        link.certificate_names = certificate_names
        self.door.expect_logon(link)
        return link

    def connect_upstream(self, wire: Wire, address: str) -> Link:
        assert self.upstream is not None
        link = self.open_link(wire, address)
        self.upstream.log_on(link, self.now_ns)
        return link

    def open_link(self, wire: Wire, address: str) -> Link:
        self.advance()
        link = Link(wire, address, self.settings.fix, self.waiting, self.now_ns)
        self.links[link] = None
        link.set_reading(not self.stalled)
        return link

    def receive(self, link: Link, data: bytes) -> None:
        if link.outbox.closing:
            return
        self.advance()
        garbled = link.framer.garbled_bytes
        link.framer.feed(data)
        try:
            self.take_messages(link)
        except Oversized as error:
            self.refuse(link, str(error))
        if link.framer.garbled_bytes != garbled:
            self.note_garbled(link, garbled)
        link.note_load(self.now_ns)

    def take_messages(self, link: Link) -> None:
        while not link.outbox.closing:
            message = link.framer.next_message()
            if message is None:
                break
            if link.session is not None:
                link.session.receive(message, self.now_ns)
            elif not link.framer.garbled_bytes:
                self.door.log_on(link, message, self.now_ns)
            if self.core.removals:
                self.desk.report_removals()

    def note_garbled(self, link: Link, before: int) -> None:
        self.garbled_bytes += link.framer.garbled_bytes - before
        if link.session is None:
            self.door.turn_away(link, "it sent something other than a Logon")
        elif not before and (link.member is None or link.member.may_log()):
            log.warning("%s sent garbled bytes, which are skipped; more on this connection are only counted", link)

    def refuse(self, link: Link, why: str) -> None:
        if link.session is not None and link.is_current():
            link.session.sender.now_ns = self.now_ns
            link.session.abandon(why)
            self.desk.report_removals()
        else:
            self.door.turn_away(link, why)

    def disconnect(self, link: Link, why: str = "the connection was lost") -> None:
        """The connection is gone. Safe to call twice."""
        if link not in self.links:
            return
        self.advance()
        del self.links[link]
        link.ended = True
        # A link waits for the garbage collector, perhaps all day. Its resend's open file and its queue must not.
        link.outbox.drop_resends()
        link.outbox.take()
        self.door.forget(link)
        if link.session is not None and link.is_current():
            link.session.disconnect(why)
            self.desk.report_removals()

    def apply_event(self, event: Event, hold: bool = False) -> bool:
        """Returns whether it was news; raises InputError if it is unusable. If `hold`, it waits for its own time."""
        self.advance()
        news = self.ledger.apply_event(event, hold)
        self.desk.report_removals()
        return news

    def set_feed_fault(self, fault: str) -> None:
        """While `fault` is not '', restricted-session orders get MARKET_DATA_GAP with that sentence."""
        self.advance()
        self.ledger.set_feed_fault(as_text(fault))
        self.desk.report_removals()

    def read_on(self, link: Link) -> None:
        link.set_reading(not self.stalled and not link.is_resting(self.now_ns))

    def tick(self) -> None:
        """Call several times a second, then `flush`."""
        self.advance()
        if self.stalled:
            return
        self.door.expire(self.now_ns)
        for link in list(self.links):
            if link.session is not None and link.is_current():
                link.session.tick(self.now_ns)
            self.read_on(link)
        if self.upstream is not None:
            self.upstream.forwarder.tick(self.now_ns)
        self.desk.report_removals()
        if self.file_day != self.core.market.day.isoformat() and self.now_ns >= self.rotation_ns:
            self.rotate()

    def rotate(self) -> None:
        try:
            self.ledger.rotate(self.settings)
            self.file_day = self.core.market.day.isoformat()
        except OSError as error:
            self.rotation_ns = self.now_ns + ROTATION_RETRY_NS
            log.error("cannot start a new journal file, so the present one goes on: %s", error)

    def flush(self) -> bool:
        """Returns whether more could be written at once, as during a long resend. Raises JournalFailed."""
        for link in list(self.waiting):
            if link.member is not None and link.is_current() and link.member.has_mail() and link.has_room():
                link.member.send_mail(link.max_unsent_bytes // 4, self.now_ns)
        if not self.save():
            return False
        links = list(self.waiting)
        self.waiting.clear()
        more = False
        for link in links:
            more = (not link.ended and self.write(link)) or more
        if not self.journal.gathered:
            self.announce()
        return more

    def announce(self) -> None:
        if self.ledger.decisions:
            decisions, self.ledger.decisions = self.ledger.decisions, []
            for listener in self.listeners:
                listener(decisions)
        if self.core.changed:
            symbols, self.core.changed = self.core.changed, set()
            for watcher in self.watchers:
                watcher(symbols)

    def save(self) -> bool:
        saved = self.journal.commit()
        if self.journal.fault != self.stalled:
            self.set_stalled(self.journal.fault)
        if saved and self.fsync:
            self.journal.sync()
        return saved

    def set_stalled(self, fault: str) -> None:
        """With no room on the disk nothing is answered, and nothing more is read, so memory stays bounded."""
        self.stalled = fault
        if fault:
            log.error("the journal cannot be written, so all answers are held until it can: %s", fault)
        else:
            log.warning("the journal can be written again")
        for link in self.links:
            link.set_reading(not fault)
            if link.session is not None:
                link.session.last_received_ns = self.now_ns  # the silence was ours
        if not fault and self.core.changed and self.ledger.routes.in_flight:
            self.recall_held_orders()

    def recall_held_orders(self) -> None:
        """The market moved while they waited. Once the link is cut they go by resend, which checks each one again."""
        for link in list(self.links):
            if link.session is not None and link.member is None and link.outbox.size:
                link.end(abort=True)
                self.disconnect(link, "the market moved while the journal could not be written")

    def write(self, link: Link) -> bool:
        if self.journal.gathered:
            link.wake()  # cutting another link has just added entries, and perhaps answers for this one
            return True
        why = link.write()
        if why:
            log.warning("cutting %s: %s", link, why)
        if why or link.outbox.closing:
            if not why and link.outbox.resends:
                link.outbox.drop_resends()
                link.write()
            link.end(abort=bool(why))
            self.disconnect(link, why)
            return bool(self.journal.gathered)
        has_mail = link.member is not None and link.member.has_mail()
        if has_mail or link.outbox.resends:
            link.wake()
        return link.can_resend() or (has_mail and link.has_room())

    def log_out_all(self, why: str) -> None:
        """Every participant; the link to the matching engine stays."""
        self.advance()
        for link in list(self.links):
            if link.session is None:
                self.door.turn_away(link, why)
            elif link.member is not None and link.is_current():
                link.session.log_out(why, self.now_ns)

    def close(self) -> None:
        try:
            if self.journal.commit():
                self.journal.sync()
        finally:
            self.release()

    def release(self) -> None:
        """Let go of the folder and save nothing more, as a crash would."""
        self.journal.close()
        if self.lock >= 0:
            os.close(self.lock)
            self.lock = -1
