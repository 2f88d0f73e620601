"""What the Python API answers with."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, kw_only=True)
class Band:
    """Both limits are inside it. They are None only for a strategy under `strategy_check = "none"`.

    While `gap` is true the figures are the best known, and restricted-session orders are refused.
    """

    symbol: str
    lower: Decimal | None
    upper: Decimal | None
    case: str
    settlement: Decimal | None
    high: Decimal | None
    low: Decimal | None
    trades: int | None
    gap: bool

    def __str__(self) -> str:
        limits = "any price" if self.lower is None else f"{self.lower:f} to {self.upper:f}"
        return f"{self.symbol} {limits} ({self.case}{', not certain' if self.gap else ''})"


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """True if the order is accepted. Otherwise `reason` is a reason code, and `text` starts with it and says why."""

    accepted: bool
    reason: str | None
    text: str | None
    band: Band | None

    def __bool__(self) -> bool:
        return self.accepted

    def __str__(self) -> str:
        return self.text or "accepted"
