"""The corporate events, as EVENT.toml states them."""

from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, InstanceOf, StrictBool, model_validator

from ..exact import CENT
from ..settings import Exact, Name, NotNegative, Positive, Settings

Places = Annotated[int, Field(ge=0, le=10)]


class Override(Settings):
    """A decision of the Adjustment Committee, for one series or, with no `series`, for all."""

    reference: Name
    series: Name | None = None
    skip_rule: StrictBool = False
    contracts_factor: Annotated[int, Field(ge=1)] | None = None
    strike: Positive | None = None
    unit: NotNegative | None = None
    multiplier: Positive | None = None
    cash: NotNegative | None = None
    equalisation: Exact | None = None

    @model_validator(mode="after")
    def _decides_something(self) -> Self:
        terms = (self.contracts_factor, self.strike, self.unit, self.multiplier, self.cash, self.equalisation)
        if not self.skip_rule and all(term is None for term in terms):
            raise ValueError("an override needs a term to set, or skip_rule = true")
        return self


class Event(Settings):
    """What every event may say."""

    security: Name | None = None
    ex_date: date | None = None
    ex_dates: dict[str, date] = Field(default_factory=dict)
    increment: Positive = CENT
    overrides: tuple[Override, ...] = ()
    # Set where the underlying is a depositary receipt and the event is its issuer's doing: A-902(11).
    on_receipt: StrictBool = False
    note: str = ""
    place: str = ""

    @property
    def effective(self) -> date | None:
        """A-902(8): the earliest ex-date among the exchanges."""
        return min([*self.ex_dates.values(), *filter(None, [self.ex_date])], default=None)


class NoAction(Event):
    """A receipt's issuer left the receipt as it was."""


class Committee(Event):
    """A-902(7): an event with no general rule. Its overrides are the whole adjustment."""

    @model_validator(mode="after")
    def _is_recorded(self) -> Self:
        if not self.overrides:
            raise ValueError("a committee event needs [[overrides]]")
        return self


class OrdinaryDividend(Event):
    amount: Positive | None = None
    currency: Literal["CAD", "USD"] = "CAD"
    cad_per_usd: Positive | None = None


class SpecialDividend(Event):
    amount: Positive
    currency: Literal["CAD", "USD"] = "CAD"
    cad_per_usd: Positive
    method: Literal["price", "package"] = "price"


class Split(Event):
    new: Positive
    old: Positive
    fraction_price: Positive | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.new == self.old:
            raise ValueError("new equals old; new counts all the shares after the split, so 2 for 1 is new = 2")
        return self


class Property(Settings):
    """`new` shares of `security` for each `old` held."""

    security: Name
    new: Positive
    old: Positive = Fraction(1)
    fraction_price: Positive | None = None


class Distribution(Event):
    method: Literal["price", "package"] = "price"
    value: Positive | None = None
    receives: tuple[Property, ...] = ()

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        if self.method == "price" and (self.value is None or self.receives):
            raise ValueError('method "price" takes value, the worth distributed per share, and no [[receives]]')
        if self.method == "package" and (self.value is not None or not self.receives):
            raise ValueError('method "package" takes [[receives]], the property distributed, and no value')
        return self


class Exchange(Event):
    """A merger or arrangement: a security gives way to others, and perhaps to cash."""

    receives: Annotated[tuple[Property, ...], Field(min_length=1)]
    cash_per_share: Positive | None = None


class CashOut(Event):
    price: NotNegative


class RatioMethod(Event):
    lot_decimals: Places = 0
    option_class: Name | None = None


class Ratio(RatioMethod):
    ratio: Positive


@dataclass(frozen=True)
class Trade:
    """`time` carries its offset."""

    time: datetime
    price: Fraction
    quantity: Fraction


class Quote(Settings):
    """A share's average price, or the trades to take it from."""

    price: Positive | None = None
    trades: tuple[InstanceOf[Trade], ...] | None = None
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.price is None) == (self.trades is None):
            raise ValueError("give either price or trades")
        if self.trades is not None and self.currency is None:
            raise ValueError("currency is missing")
        return self


class Window(Settings):
    start: datetime
    end: datetime
    zone: ZoneInfo

    @property
    def bounds(self) -> tuple[datetime, datetime]:
        start, end = (time if time.tzinfo else time.replace(tzinfo=self.zone) for time in (self.start, self.end))
        return start, end

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        start, end = self.bounds
        if start >= end:
            raise ValueError("start must be before end")
        return self


class SpinOff(RatioMethod):
    """`new` spun-off shares for each `old` of the parent. `rates` has keys such as cad_per_eur."""

    new: Positive
    old: Positive
    parent: Quote
    spun_off: Quote
    window: Window | None = None
    rates: dict[str, Positive] = Field(default_factory=dict)
    ratio_decimals: Places = 5
    lot_threshold: NotNegative = Fraction(1, 6)


EVENTS: dict[str, type[Event]] = {
    "ordinary_dividend": OrdinaryDividend,
    "special_dividend": SpecialDividend,
    "split": Split,
    "distribution": Distribution,
    "exchange": Exchange,
    "cash_out": CashOut,
    "ratio": Ratio,
    "spin_off": SpinOff,
    "committee": Committee,
}
