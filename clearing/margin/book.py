"""Securities, their terms, and the accounts that hold them. Amounts are per unit held."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from fractions import Fraction


@dataclass(frozen=True)
class NormalMargin:
    """The stand-alone requirement on one unit."""

    firm_long: Fraction
    firm_short: Fraction
    client_long: Fraction
    client_short: Fraction

    def on(self, *, client: bool, short: bool) -> Fraction:
        if client:
            return self.client_short if short else self.client_long
        return self.firm_short if short else self.firm_long


@dataclass(frozen=True)
class CapitalTerms:
    """A split share company's capital share. `retraction_cash` is payable if direct, and receivable otherwise."""

    underlying: str
    underlying_per_unit: Fraction
    preferred: str
    preferred_per_unit: Fraction
    direct: bool
    retraction_cash: Fraction
    combined_direct: bool
    combined_retraction_cash: Fraction | None = None
    redemption_date: date | None = None


@dataclass(frozen=True)
class ConversionTerms:
    """A convertible security or, where there is a `payment`, an exercisable one. No `usable_from` means now."""

    underlying: str
    underlying_per_unit: Fraction
    direct: bool
    approved: bool
    usable_from: date | None = None
    payment: Fraction | None = None
    expiry: date | None = None


@dataclass(frozen=True)
class CallTerms:
    underlying: str
    underlying_per_unit: Fraction
    strike: Fraction
    expiry: date


@dataclass(frozen=True)
class Reorganization:
    """What one Oldco unit is to become."""

    successors: tuple[tuple[str, Fraction], ...]
    effective: date
    approved: bool


@dataclass(frozen=True)
class Security:
    """`value` is the market value of one unit: a share, a bond, or a whole call contract."""

    name: str
    value: Fraction
    normal: NormalMargin
    terms: CapitalTerms | ConversionTerms | CallTerms | None = None
    reorganization: Reorganization | None = None
    place: str = ""


@dataclass(frozen=True)
class Position:
    """`quantity` is negative when short. `borrowed_until` ends a written agreement that covers this short."""

    security: str
    quantity: int
    borrowed_until: date | None = None


@dataclass(frozen=True)
class Account:
    name: str
    client: bool
    positions: tuple[Position, ...]

    def netted(self) -> dict[str, int]:
        """Long and short in the same security cancel first, and need no margin."""
        net: Counter[str] = Counter()
        for position in self.positions:
            net[position.security] += position.quantity
        return {security: quantity for security, quantity in net.items() if quantity}

    def borrowed(self, security: str, until: date) -> int:
        """How much of the security stays borrowed at least until that day."""
        return sum(
            -position.quantity
            for position in self.positions
            if position.security == security and position.borrowed_until and position.borrowed_until >= until
        )
