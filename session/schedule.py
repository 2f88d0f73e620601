"""One day's phases and halts: the timetable, under whatever events override it."""

from operator import attrgetter

from .events import Event, comes_after

BY_TIME = attrgetter("time_ns")


class Schedule:
    """For one maturity or strategy. It gets its own events and its root's, and the latest by event time holds."""

    def __init__(self, timetable: tuple[int, int, int, int]) -> None:
        self.early_ns, self.regular_ns, self.restricted_ns, self.close_ns = timetable
        self.phases: list[Event] = []
        self.last_halt_or_resume: Event | None = None

    def add(self, event: Event) -> None:
        last = self.last_halt_or_resume
        if event.type == "phase":
            place = len(self.phases)
            while place and _is_later(self.phases[place - 1], event):
                place -= 1
            self.phases.insert(place, event)
        elif last is None or not _is_later(last, event):
            self.last_halt_or_resume = event

    def halted(self) -> bool:
        return self.last_halt_or_resume is not None and self.last_halt_or_resume.type == "halt"

    def phase_now(self, now_ns: int, is_open: bool) -> str:
        """An override holds from when it arrives, even if its sender's clock runs ahead of ours."""
        if self.phases and self.phases[-1].phase != "timetable":
            return self.phases[-1].phase
        return self.timetabled(now_ns) if is_open else "closed"

    def phase_at(self, time_ns: int) -> str:
        """The phase in which a trade made at that time falls."""
        phase = "timetable"
        for event in self.phases:
            if event.time_ns <= time_ns:
                phase = event.phase
        return self.timetabled(time_ns) if phase == "timetable" else phase

    def timetabled(self, time_ns: int) -> str:
        if time_ns < self.early_ns or time_ns >= self.close_ns:
            return "closed"
        if time_ns < self.regular_ns:
            return "early"
        return "regular" if time_ns < self.restricted_ns else "restricted"


def _is_later(event: Event, other: Event) -> bool:
    """Numbers only break a tie in time, and only within one symbol: a root's are counted apart."""
    if event.time_ns == other.time_ns and event.symbol == other.symbol:
        return comes_after(event, other)
    return event.time_ns > other.time_ns
