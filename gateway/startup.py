"""Opens a state folder's ledger: a new one, or the last journal file recovered and brought to today's settings."""

import logging
from pathlib import Path

from ..config.errors import InputError
from ..config.settings import Settings
from ..session.core import Core
from .journal.folder import journal_files
from .journal.writer import Journal
from .ledger import Ledger, stored_settings
from .recovery import Recovery

# The settings that can change a verdict. A journal file is written under one set of them.
DECIDING = ("participants", "rules", "calendar", "products", "strategies")
log = logging.getLogger(__name__)


def open_ledger(folder: Path, settings: Settings, now_ns: int, market_ns: int) -> tuple[Ledger, str]:
    """Returns the ledger, and the day on which its file was started. The caller holds the folder's lock."""
    try:
        if not journal_files(folder):
            first = Ledger(settings, Core(settings, market_ns), Journal(folder), f"{now_ns // 1_000_000:x}")
            first.rotate(settings)
            first.journal.close()
        ledger, day = resume(folder)
        if differ(ledger.settings, settings):
            try:
                change_settings(ledger, settings)
            finally:
                ledger.journal.close()
            ledger, day = resume(folder)
    except OSError as error:
        raise InputError(f"cannot write the journal in {folder}: {error.strerror or error}") from None
    ledger.settings = settings
    ledger.start_run(now_ns)
    return ledger, day


def resume(folder: Path) -> tuple[Ledger, str]:
    recovery = Recovery(journal_files(folder)[-1])
    ledger = recovery.run()
    if recovery.reader.torn_bytes:
        log.warning("%s: dropped a torn last record of %d bytes", recovery.path, recovery.reader.torn_bytes)
    ledger.journal.open(recovery.path, recovery.reader.end)
    return ledger, recovery.day


def differ(old: Settings, new: Settings) -> bool:
    before, after = stored_settings(old), stored_settings(new)
    return any(before[key] != after[key] for key in DECIDING) or (old.upstream is None) != (new.upstream is None)


def change_settings(ledger: Ledger, settings: Settings) -> None:
    old = ledger.settings
    if (old.upstream is None) != (settings.upstream is None) and (count := len(ledger.core.open_orders())):
        raise InputError(f"upstream: it cannot be added or removed while {count} orders are open; cancel them first")
    if ledger.core.removals:
        raise InputError("start once with the previous settings: their last change has cancels still to report")
    # A change made while running holds until the settings file says something new about that participant.
    for participant in {p.comp_id: p for p in (*old.participants, *settings.participants)}.values():
        if (participant in old.participants) != (participant in settings.participants):
            ledger.overrides.pop(participant.comp_id, None)
    ledger.rotate(settings)
