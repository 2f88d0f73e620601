"""The views of `curbgate collateral`: deposits, the wrong-way add-on, and the working of each."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ...tables import Cell
from ..exact import ZERO, cents, decimal, money
from ..report import Report
from .valuation import Valued
from .wrong_way import Classified, situations

ADD_ON = "wrong-way add-on"


def deposits_report(results: Sequence[Valued]) -> Report:
    rows: list[tuple[Cell, ...]] = [
        (
            result.deposit.account,
            result.deposit.security,
            decimal(result.deposit.quantity),
            decimal(result.counted),
            None if result.haircut is None else decimal(result.haircut, 2),
            cents(result.value),
            result.article,
            " ".join(finding.code for finding in result.failed),
        )
        for result in results
    ]
    rows.append(("total", None, None, None, None, cents(sum((result.value for result in results), ZERO)), None, None))
    return Report(("account", "security", "quantity", "counted", "haircut", "value", "article", "failed"), rows)


def deposits_working(results: Sequence[Valued]) -> Report:
    rows: list[tuple[Cell, ...]] = []
    for result in results:
        who = result.deposit.account, result.deposit.security
        rows += [(*who, test.article, test.code, not test.passed, test.fact) for test in result.findings]
        rows.append((*who, result.article, None, None, result.working))
    return Report(("account", "security", "article", "test", "failed", "working"), rows)


def _amount(value: Fraction | None) -> Decimal | None:
    return None if value is None else cents(value)


def wrong_way_report(positions: Sequence[Classified]) -> Report:
    """Each position, then each situation's add-on, then their total."""
    found = situations(positions)
    rows: list[tuple[Cell, ...]] = [
        (
            position.exposure.security,
            position.case is not None,
            position.situation,
            _amount(position.exposure.wrong_way if position.case else None),
            _amount(position.exposure.right_way if position.case else None),
            None,
            position.case.article if position.case else "wrong-way note 2",
        )
        for position in positions
    ]
    rows += [(None, None, s.name, cents(s.wrong_way), cents(s.right_way), cents(s.add_on), ADD_ON) for s in found]
    rows.append((None, None, "total", None, None, cents(sum((s.add_on for s in found), ZERO)), ADD_ON))
    return Report(("security", "own_product", "situation", "wrong_way", "right_way", "add_on", "article"), rows)


def wrong_way_working(positions: Sequence[Classified]) -> Report:
    rows = [
        (
            position.situation,
            position.case.article if position.case else "wrong-way note 2",
            f"{position.reason}: {position.case or 'not an own product, so its exposures are left out'}",
        )
        for position in positions
    ]
    for found in situations(positions):
        wrong, right = money(found.wrong_way), money(found.right_way)
        rows.append((found.name, ADD_ON, f"{wrong} - min({right}, {wrong}) = {money(found.add_on)}"))
    return Report(("situation", "article", "working"), rows)
