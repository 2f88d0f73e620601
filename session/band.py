"""Article 6367A: the prices at which a maturity may trade in the restricted session."""

from .prices import SCALE, format_price

# Beyond any price that can be written: the limit of a strategy that is not checked.
UNBOUNDED = 10 * SCALE * SCALE

CASES = ("range", "settlement_above_high", "settlement_below_low", "single_trade", "no_trades", "no_regular_range")
HIGH, LOW, SETTLEMENT = "the regular-session high", "the regular-session low", "the settlement price"
ONLY_TRADE = "the regular session's only trade"


class Band:
    """Both limits are inside it. `lower_is` and `upper_is` say in words where each comes from."""

    __slots__ = (
        "case",
        "lower",
        "lower_text",
        "settlement",
        "too_high",
        "too_low",
        "upper",
        "upper_text",
    )

    def __init__(self, case: str, lower: int, lower_is: str, upper: int, upper_is: str, settlement: int | None) -> None:
        self.case = case
        self.lower = lower
        self.upper = upper
        self.settlement = settlement
        self.lower_text = "" if lower == -UNBOUNDED else format_price(lower)
        self.upper_text = "" if upper == UNBOUNDED else format_price(upper)
        # The ends of a refusal's sentence, which starts with the price.
        limits = f"(6367A band {self.lower_text} to {self.upper_text})"
        self.too_high = f" is above {self.upper_text}, {upper_is} {limits}"
        self.too_low = f" is below {self.lower_text}, {lower_is} {limits}"

    def __repr__(self) -> str:
        return f"<Band {self.lower_text} to {self.upper_text}, {self.case}>"


def band_of(high: int | None, low: int | None, trades: int, settlement: int, traded: bool = False) -> Band:
    """`traded` is whether anything at all traded that day, counted or not."""
    if high is None or low is None:
        case = "no_regular_range" if traded or trades else "no_trades"
        return Band(case, settlement, SETTLEMENT, settlement, SETTLEMENT, settlement)
    if high == low and trades <= 1:
        if settlement >= high:
            return Band("single_trade", low, ONLY_TRADE, settlement, SETTLEMENT, settlement)
        return Band("single_trade", settlement, SETTLEMENT, high, ONLY_TRADE, settlement)
    if settlement > high:
        return Band("settlement_above_high", low, LOW, settlement, SETTLEMENT, settlement)
    if settlement < low:
        return Band("settlement_below_low", settlement, SETTLEMENT, high, HIGH, settlement)
    return Band("range", low, LOW, high, HIGH, settlement)
