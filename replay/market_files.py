"""Market events from files, for whoever wants them all at once: `serve --market`, `check` and the simulator."""

import sys
from collections.abc import Callable, Iterable
from operator import itemgetter

from ..config.settings import Settings
from ..session.events import Event
from ..tables import ReadOptions, printable
from ..tables.decoding import FilePath
from .entries import MARKET, Entry, market_event
from .inputs import check_something_read, find_inputs, read_input, warnings_of
from .reading import FileReport, Reading


def warn(line: str) -> None:
    print(f"curbgate: {printable(line)}", file=sys.stderr)


def read_market(
    paths: Iterable[FilePath],
    settings: Settings,
    options: ReadOptions | None = None,
    skip_bad_rows: bool = False,
    warn: Callable[[str], None] = warn,
) -> list[Event]:
    """The market events of any files or folders that replay reads, in time order. Orders in them are passed over."""
    how = Reading(settings, options or ReadOptions(), skip_bad_rows)
    entries: list[Entry] = []
    reports = []
    for source in find_inputs(paths):
        reports.append(FileReport(source.path, skip_bad_rows))
        entries += (entry for entry in read_input(source, how, reports[-1]) if entry[1] == MARKET)
    if reports:
        check_something_read(reports)
    for line in warnings_of(reports):
        warn(line)
    return [market_event(entry) for entry in sorted(entries, key=itemgetter(0))]
