"""Finds the offsets open to an account, and prices one lot of each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from ...config.errors import InputError
from ..exact import ONE, ZERO
from . import formulas
from .book import CallTerms, CapitalTerms, ConversionTerms, Reorganization, Security
from .formulas import Requirement
from .timing import Horizon, borrow_needed_until, is_current


@dataclass(frozen=True)
class Offset:
    """One lot: a single unit of the first leg, and the equivalent of the others. Short legs are negative."""

    legs: tuple[tuple[str, Fraction], ...]
    requirement: Requirement
    figures: Mapping[str, Fraction]
    direct: bool | None = None
    reason: str = ""
    # Set where the offset stands only on shares of the last leg that are borrowed until this day.
    borrowed_until: date | None = None


@dataclass(frozen=True)
class Barred:
    """Legs that are in place for an offset whose conditions are not met."""

    article: str
    reason: str


@dataclass(frozen=True)
class Search:
    """One account's net positions, against the securities."""

    securities: Mapping[str, Security]
    held: Mapping[str, int]
    client: bool
    when: Horizon

    def offsets(self) -> Iterator[Offset | Barred]:
        for name, quantity in self.held.items():
            security, side = self.securities[name], 1 if quantity > 0 else -1
            if isinstance(security.terms, CapitalTerms):
                yield from self._capital(security, security.terms, side)
            elif isinstance(security.terms, ConversionTerms) and self._is(security.terms.underlying, -side):
                yield from self._conversion(security, security.terms, side)
            if security.reorganization and side > 0:
                yield from self._reorganization(security, security.reorganization)

    def _is(self, name: str, side: int) -> bool:
        return self.held.get(name, 0) * side > 0

    def _value(self, name: str, quantity: Fraction) -> Fraction:
        return self.securities[name].value * quantity

    def _normal(self, name: str, quantity: Fraction, side: int = 1) -> Fraction:
        return self.securities[name].normal.on(client=self.client, short=side < 0) * quantity

    def _capital(self, capital: Security, terms: CapitalTerms, side: int) -> Iterator[Offset | Barred]:
        if self._is(terms.underlying, -side):
            yield self._capital_alone(capital, terms, side)
            if self._is(terms.preferred, side):
                yield self._capital_and_preferred(capital, terms, side)
        if side > 0:
            for name, quantity in self.held.items():
                call = self.securities[name]
                if quantity < 0 and isinstance(call.terms, CallTerms) and call.terms.underlying == terms.underlying:
                    yield self._capital_and_call(capital, terms, call, call.terms)

    def _capital_alone(self, capital: Security, terms: CapitalTerms, side: int) -> Offset:
        shares = terms.underlying_per_unit
        vu, nu = self._value(terms.underlying, shares), self._normal(terms.underlying, shares, -side)
        np = self._normal(terms.preferred, terms.preferred_per_unit)
        lc = formulas.capital_loss(capital.value, vu, terms.retraction_cash, direct=terms.direct)
        if side > 0:
            requirement = formulas.long_capital(lc, np, nu, direct=terms.direct)
        else:
            requirement = formulas.short_capital(lc, np, nu)
        figures = {"Vc": capital.value, "Vu": vu, _cash_name(terms.direct): terms.retraction_cash}
        legs = ((capital.name, Fraction(side)), (terms.underlying, -side * shares))
        return Offset(legs, requirement, figures | {"Lc": lc, "Np": np, "Nu": nu}, terms.direct)

    def _capital_and_preferred(self, capital: Security, terms: CapitalTerms, side: int) -> Offset:
        shares, direct = terms.underlying_per_unit, terms.combined_direct
        vu, nu = self._value(terms.underlying, shares), self._normal(terms.underlying, shares, -side)
        vp = self._value(terms.preferred, terms.preferred_per_unit)
        retraction = vu if direct else terms.combined_retraction_cash
        if retraction is None:
            raise _missing(capital, "combined_retraction_cash", "its preferred shares")
        lcp = formulas.combined_loss(capital.value, vp, retraction)
        formula = formulas.long_capital_and_preferred if side > 0 else formulas.short_capital_and_preferred
        legs = (
            (capital.name, Fraction(side)),
            (terms.preferred, side * terms.preferred_per_unit),
            (terms.underlying, -side * shares),
        )
        figures = {"Vc": capital.value, "Vp": vp, "RVcp": retraction, "Lcp": lcp, "Nu": nu}
        return Offset(legs, formula(lcp, nu, direct=direct), figures, direct)

    def _capital_and_call(
        self, capital: Security, terms: CapitalTerms, call: Security, option: CallTerms
    ) -> Offset | Barred:
        redemption = terms.redemption_date
        if redemption is None:
            raise _missing(capital, "redemption_date", "short calls")
        if option.expiry < self.when.today:
            return Barred("7202A 4)", f"{call.name} expired on {option.expiry}")
        if option.expiry > redemption:
            return Barred("7202A 4)", f"{call.name} expires after {capital.name} is redeemed on {redemption}")
        shares = option.underlying_per_unit
        units = shares / terms.underlying_per_unit
        vu, nu = self._value(terms.underlying, shares), self._normal(terms.underlying, shares)
        vc, nc, cash = capital.value * units, self._normal(capital.name, units), terms.retraction_cash * units
        lc, x = formulas.capital_loss(vc, vu, cash, direct=terms.direct), option.strike * shares
        requirement = formulas.long_capital_short_calls(lc, nu, vu=vu, x=x, nc=nc, vk=call.value, direct=terms.direct)
        figures = {"Vc": vc, "Vu": vu, _cash_name(terms.direct): cash, "Lc": lc, "X": x, "Nu": nu}
        reason = f"the calls expire on {option.expiry}, and redemption is on {redemption}"
        legs = ((call.name, -ONE), (capital.name, units))
        return Offset(legs, requirement, figures | {"Nc": nc, "Vk": call.value}, terms.direct, reason)

    def _conversion(self, security: Security, terms: ConversionTerms, side: int) -> Iterator[Offset | Barred]:
        if terms.expiry and terms.expiry < self.when.today:
            yield Barred("7227" if terms.payment is None else "7228", f"{security.name} expired on {terms.expiry}")
        elif side < 0:
            yield self._converted(security, terms, side, current=False)
        else:
            current, reason = is_current(terms, self.when)
            yield replace(self._converted(security, terms, side, current=current), reason=reason)
            if not current and (until := borrow_needed_until(terms, self.when)):
                reason = f"current: {terms.underlying} is borrowed under a written agreement until at least {until}"
                yield replace(self._converted(security, terms, side, current=True), reason=reason, borrowed_until=until)

    def _converted(self, security: Security, terms: ConversionTerms, side: int, *, current: bool) -> Offset:
        shares, direct = terms.underlying_per_unit, terms.direct
        vu, nu = self._value(terms.underlying, shares), self._normal(terms.underlying, shares, -side)
        if terms.payment is None:
            lv = formulas.conversion_loss(security.value, vu)
            figures = {"Vv": security.value, "Vu": vu, "Lv": lv, "Nu": nu}
            long = formulas.long_convertible(lv, nu, direct=direct, current=current)
            requirement = long if side > 0 else formulas.short_convertible(lv, nu)
        else:
            lw, pc = formulas.exercise_loss(security.value, terms.payment, vu), terms.payment if self.client else ZERO
            figures = {"Vw": security.value, "P": terms.payment, "Vu": vu, "Lw": lw, "Pc": pc, "Nu": nu}
            long = formulas.long_exercisable(pc, lw, nu, direct=direct, current=current)
            requirement = long if side > 0 else formulas.short_exercisable(pc, lw, nu)
        legs = ((security.name, Fraction(side)), (terms.underlying, -side * shares))
        return Offset(legs, requirement, figures, direct if side > 0 else None)

    def _reorganization(self, oldco: Security, plan: Reorganization) -> Iterator[Offset | Barred]:
        if not all(self._is(name, -1) for name, _ in plan.successors):
            return
        timing = f"{oldco.name} is replaced on {plan.effective}, and the 20th business day is {self.when.last_day}"
        if not plan.approved:
            yield Barred("7227 5)", f"approvals for the reorganization of {oldco.name} are outstanding")
        elif plan.effective > self.when.last_day:
            yield Barred("7227 5)", timing)
        else:
            vnew = sum((self._value(name, quantity) for name, quantity in plan.successors), ZERO)
            legs = ((oldco.name, ONE), *((name, -quantity) for name, quantity in plan.successors))
            requirement = formulas.reorganization(oldco.value, vnew)
            yield Offset(legs, requirement, {"Vold": oldco.value, "Vnew": vnew}, reason=f"approved; {timing}")


def _cash_name(direct: bool) -> str:
    return "cash payable" if direct else "cash receivable"


def _missing(security: Security, field: str, partner: str) -> InputError:
    place = f"{security.place}: " if security.place else ""
    return InputError(f"{place}{field} is missing, and an account holds {security.name} with {partner}")
