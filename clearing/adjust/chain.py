"""Runs a chain of events over a list of positions, with the ex-dates and the committee's overrides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from itertools import pairwise

from ...config.errors import InputError
from ..exact import ZERO, money, number
from . import a902, events, ratio
from .contract import UNNAMED, Kind, Series, Step
from .events import Event, Override


@dataclass(frozen=True)
class Entry:
    """What one event did to one position. `equalisation` is for the whole position: positive is received."""

    event: int
    effective: date | None
    step: Step
    equalisation: Fraction | None


@dataclass(frozen=True)
class Adjusted:
    before: Series
    entries: tuple[Entry, ...] = ()

    @property
    def after(self) -> Series:
        return self.entries[-1].step.series if self.entries else self.before

    @property
    def equalisation(self) -> Fraction | None:
        known = [entry.equalisation for entry in self.entries if entry.equalisation is not None]
        return sum(known, ZERO) if len(known) == len(self.entries) else None

    @property
    def rule(self) -> str:
        return "; ".join(entry.step.rule for entry in self.entries)


def adjust(positions: Sequence[Series], chain: Sequence[Event], as_of: date | None = None) -> list[Adjusted]:
    """Apply the events in order. With `as_of`, those not yet effective on that day change nothing."""
    _check_dates(chain, as_of)
    results = [Adjusted(series) for series in positions]
    for count, event in enumerate(chain, 1):
        try:
            steps = _steps([result.after for result in results], event, as_of)
        except InputError as error:
            raise InputError(f"{event.place or f'event {count}'}: {error}") from None
        results = [_record(result, count, event, step) for result, step in zip(results, steps, strict=True)]
    return results


def _record(result: Adjusted, count: int, event: Event, step: Step) -> Adjusted:
    payment = None if step.equalisation is None else step.equalisation * result.after.contracts
    return replace(result, entries=(*result.entries, Entry(count, event.effective, step, payment)))


def _check_dates(chain: Sequence[Event], as_of: date | None) -> None:
    dates = [event.effective for event in chain if event.effective]
    if as_of and len(dates) < len(chain):
        raise InputError("to adjust as of a date, every event needs an ex_date")
    for earlier, later in pairwise(dates):
        if later < earlier:
            raise InputError(f"the event of {later} is listed after that of {earlier}; list them in order of ex-date")


def _steps(positions: Sequence[Series], event: Event, as_of: date | None) -> list[Step]:
    if as_of and event.effective and event.effective > as_of:
        return [Step(series, "A-902(8)", (f"not effective until {event.effective}",)) for series in positions]
    if not positions:
        return []
    security = _target(positions, event)
    _check_overrides(positions, event)
    terms = ratio.terms_of(event) if isinstance(event, events.Ratio | events.SpinOff) else None
    steps = []
    for series in positions:
        try:
            steps.append(_step(series, event, security, terms))
        except InputError as error:
            raise InputError(f"{_place(series)}: {error}") from None
    return _note_unknowns(positions, steps, event)


def _place(series: Series) -> str:
    return f"{series.place}, series {series.name}" if series.place else f"series {series.name}"


def _target(positions: Sequence[Series], event: Event) -> str:
    """The component that the event touches. It is guessed only where there is nothing else it could be."""
    held = sorted({security for series in positions for security, _ in series.deliverable.shares})
    if event.security is None and len(held) > 1 and not isinstance(event, events.Committee):
        raise InputError(f"the series deliver {', '.join(held)}; name the one that the event touches with security")
    if event.security is not None and event.security not in held:
        hint = "; name them with underlying, at the top of the event file" if UNNAMED in held else ""
        raise InputError(f"no series delivers {event.security}; they deliver {', '.join(held) or 'only cash'}{hint}")
    return event.security or (held[0] if len(held) == 1 else "")


def _check_overrides(positions: Sequence[Series], event: Event) -> None:
    names = {series.name for series in positions}
    seen: set[str | None] = set()
    for override in event.overrides:
        if override.series is not None and override.series not in names:
            raise InputError(f"override {override.reference!r} is for {override.series}, which is not among the series")
        if override.series in seen:
            raise InputError(f"there are two overrides for {override.series or 'all series'}")
        seen.add(override.series)


def _note_unknowns(positions: Sequence[Series], steps: list[Step], event: Event) -> list[Step]:
    """Only a published ratio over a list with no settlements at all may leave its equalisation blank."""
    unknown = [step.series for step in steps if step.equalisation is None]
    if not unknown:
        return steps
    priced = any(series.settlement is not None and series.kind is not Kind.FUTURE for series in positions)
    if priced or not isinstance(event, events.Ratio):
        raise InputError(f"{_place(unknown[0])}: settlement is missing, and the equalisation payment needs it")
    warning = "no settlement is given, so equalisation is left blank; it is not zero"
    return [replace(step, warnings=(*step.warnings, warning)) if step.equalisation is None else step for step in steps]


def _step(series: Series, event: Event, security: str, terms: ratio.Terms | None) -> Step:
    if series.expiry and event.effective and series.expiry < event.effective:
        return Step(series, "A-902(8)", (f"expired on {series.expiry}, before the ex-date",))
    if security and not series.deliverable.holds(security):
        return Step(series, "A-902(1)", (f"delivers no {security}: no adjustment",))
    by_series = {override.series: override for override in event.overrides}
    override = by_series.get(series.name) or by_series.get(None)
    if override and (override.skip_rule or isinstance(event, events.Committee)):
        step = Step(series, "", ())
    else:
        step = _general_rule(series, event, security, terms)
    if override:
        step = _overrule(series, step, override, "A-902(7)" if isinstance(event, events.Committee) else "A-902(12)")
    after = replace(step.series, listed_unit=series.listed_unit or series.deliverable.unit)
    return replace(step, series=after, working=(*_preamble(event), *step.working))


def _preamble(event: Event) -> list[str]:
    lines = [event.note] if event.note else []
    if event.ex_dates:
        dates = ", ".join(f"{exchange} {day}" for exchange, day in event.ex_dates.items())
        lines.append(f"effective {event.effective}, the earliest ex-date ({dates}), A-902(8)")
    return lines


def _general_rule(series: Series, event: Event, security: str, terms: ratio.Terms | None) -> Step:
    if event.on_receipt and series.kind is Kind.FUTURE:
        raise InputError("A-902(11) covers options on depositary receipts only; adjust a future with a plain event")
    if isinstance(event, events.NoAction):
        return Step(series, "A-902(11)", ("the issuer did not adjust the receipt: no adjustment",))
    if isinstance(event, events.Committee):
        return Step(series, "A-902(7)", ("the committee recorded nothing for this series: no adjustment",))
    ends_component = isinstance(event, events.CashOut | events.Exchange) and series.deliverable.holds(security)
    if not series.deliverable.quantity(security) and not ends_component:
        return Step(series, "A-902(1)", ("no such shares are left, and cash is frozen: no adjustment",))
    step = _formula(series, event, security, terms)
    if event.on_receipt:
        working = ("follows the issuer's adjustment of the receipt", *step.working)
        return replace(step, rule=f"A-902(11), {step.rule}", working=working)
    return step


def _formula(series: Series, event: Event, security: str, terms: ratio.Terms | None) -> Step:
    match event:
        case events.OrdinaryDividend():
            return a902.ordinary_dividend(series, event, security)
        case events.SpecialDividend():
            return a902.special_dividend(series, event, security)
        case events.Split():
            return a902.split(series, event, security)
        case events.Distribution():
            return a902.distribution(series, event, security)
        case events.Exchange():
            return a902.exchange(series, event, security)
        case events.CashOut():
            return a902.cash_out(series, event, security)
        case events.RatioMethod() if terms:
            return ratio.apply_ratio(series, event, terms)
    raise TypeError(f"no rule covers {type(event).__name__}")


def _overrule(before: Series, step: Step, override: Override, article: str) -> Step:
    series, changes = _set_terms(before, step.series, override)
    payment = step.equalisation
    if override.equalisation is not None:
        payment = override.equalisation
        changes.append(f"equalisation {money(payment)} a contract")
    elif ratio.BULLETIN in step.rule and _size(series) != _size(step.series):
        raise InputError(f"override {override.reference!r} changes the lot, so it must also state equalisation")
    line = f"committee decision {override.reference}: {', '.join(changes) or 'no adjustment'}"
    rule = ", ".join(filter(None, [step.rule, article]))
    return Step(series, rule, (*step.working, line), equalisation=payment)


def _size(series: Series) -> tuple[int, Fraction, Fraction]:
    return series.contracts, series.deliverable.unit, series.multiplier


def _set_terms(before: Series, series: Series, override: Override) -> tuple[Series, list[str]]:
    changes = []
    if override.contracts_factor is not None:
        series = replace(series, contracts=before.contracts * override.contracts_factor)
        changes.append(f"contracts {before.contracts} x {override.contracts_factor}")
    if override.strike is not None:
        if series.strike is not None:
            series = replace(series, strike=override.strike)
        if series.kind is Kind.FUTURE and series.settlement is not None:
            series = replace(series, settlement=override.strike)
        changes.append(f"{series.price_name} {money(override.strike)}")
    if override.unit is not None:
        deliverable = series.deliverable.with_quantity(series.deliverable.security or UNNAMED, override.unit)
        series = replace(series, deliverable=deliverable)
        changes.append(f"unit {number(override.unit)}")
    if override.multiplier is not None:
        series = replace(series, multiplier=override.multiplier)
        changes.append(f"multiplier {number(override.multiplier)}")
    if override.cash is not None:
        series = replace(series, deliverable=replace(series.deliverable, cash=()).plus_cash("", override.cash))
        changes.append(f"cash {money(override.cash)}")
    return series, changes
