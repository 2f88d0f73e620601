"""The four views of an adjustment: series, exercise, orders and working."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from ...config.errors import InputError
from ...tables import Cell
from ..exact import cents, decimal
from ..report import Report
from .chain import Adjusted
from .contract import Kind, Series, cash_label
from .events import Event, RatioMethod
from .exercise import flows
from .ratio import BULLETIN, RestingOrder, orders_to_remove

COLUMNS = (
    *("series", "kind", "contracts", "strike", "unit", "multiplier", "settlement"),
    *("cash", "equalisation", "rule"),
)


def _price(value: Fraction | None) -> Decimal | None:
    return None if value is None else decimal(value, 2)


def series_report(results: Sequence[Adjusted]) -> Report:
    """The fixed columns, then only those that these series need in order to be read back."""
    names = {name for result in results for end in (result.before, result.after) for name, _ in end.deliverable.shares}
    needed = {
        "account": any(result.before.account for result in results),
        "expiry": any(result.before.expiry for result in results),
        "listed_unit": any(result.before.listed_unit for result in results),
        "deliverable": len(names) > 1,
    }
    columns = [*COLUMNS, *(column for column, wanted in needed.items() if wanted)]
    return Report(columns, [[cells[column] for column in columns] for cells in map(_series_cells, results)])


def _series_cells(result: Adjusted) -> dict[str, Cell]:
    series = result.after
    return {
        "series": series.name,
        "kind": series.kind.value,
        "contracts": series.contracts,
        "strike": _price(series.strike),
        "unit": decimal(series.deliverable.unit),
        "multiplier": decimal(series.multiplier),
        "settlement": _price(series.settlement),
        "cash": _price(series.deliverable.total_cash),
        "equalisation": _price(result.equalisation),
        "rule": result.rule,
        "account": series.account,
        "expiry": series.expiry,
        "listed_unit": decimal(series.listed_unit) if series.listed_unit else None,
        "deliverable": str(series.deliverable),
    }


def _with_accounts(results: Sequence[Adjusted], report: Report) -> Report:
    """Drop the leading account column where no position has one."""
    if any(result.before.account for result in results):
        return report
    return Report(report.columns[1:], (row[1:] for row in report.rows))


def exercise_report(results: Sequence[Adjusted]) -> Report:
    rows = (
        (result.after.account, result.after.name, result.after.kind.value, *cells, result.rule)
        for result in results
        for long in (True, False)
        for cells in _side(result.after, long)
    )
    columns = ("account", "series", "kind", "side", "item", "per_contract", "position", "rule")
    return _with_accounts(results, Report(columns, rows))


def _side(series: Series, long: bool) -> Iterator[tuple[Cell, ...]]:
    """Both sides are shown per contract; the position's own side is also multiplied out."""
    side, size = flows(series, long=long), abs(series.contracts)
    ours = size > 0 and long == (series.contracts > 0)
    for security, quantity in side.shares.items():
        yield side.side, security, decimal(quantity), decimal(quantity * size) if ours else None
    sums = [(cash_label(source), amount) for source, amount in side.cash.items()]
    sums += [
        ("settlement value" if series.kind is Kind.FUTURE else "strike", side.payment),
        ("net cash", side.net_cash),
    ]
    for item, amount in sums:
        yield side.side, item, decimal(amount, 2), cents(amount * size) if ours else None


def working_report(results: Sequence[Adjusted]) -> Report:
    rows = (
        (result.before.account, result.before.name, entry.event, entry.effective, entry.step.rule, line)
        for result in results
        for entry in result.entries
        for line in (*entry.step.working, *(f"warning: {warning}" for warning in entry.step.warnings))
    )
    return _with_accounts(results, Report(("account", "series", "event", "ex_date", "rule", "working"), rows))


def orders_report(results: Sequence[Adjusted], chain: Sequence[Event], orders: Sequence[RestingOrder]) -> Report:
    clearances = [event for event in chain if isinstance(event, RatioMethod)]
    if not clearances:
        raise InputError("only the ratio method removes resting orders, and no event here uses it")
    event = clearances[0]
    if event.option_class is None:
        raise InputError("option_class is missing from the event; it finds the orders in series that you do not hold")
    held = {result.before.name for result in results if event.security in (None, result.before.deliverable.security)}
    rows = [
        (order.id, order.series, order.time_in_force, event.effective, f"{BULLETIN} (8)")
        for order in orders_to_remove(orders, event.option_class, held)
    ]
    return Report(("id", "series", "time_in_force", "remove_at_close_before", "rule"), rows)


def warnings_of(results: Sequence[Adjusted]) -> list[str]:
    """Each warning once, with the series that it is about."""
    about: dict[str, dict[str, None]] = {}
    for result in results:
        for entry in result.entries:
            for warning in entry.step.warnings:
                about.setdefault(warning, {})[result.before.name] = None
    return [
        f"{next(iter(names))}{f' and {len(names) - 1} more' if len(names) > 1 else ''}: {warning}"
        for warning, names in about.items()
    ]
