"""The three views of a margin run: offsets, accounts and working."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from ...tables import Cell
from ..exact import cents, money, number
from ..report import Report
from .pairing import AccountMargin, Pairing

NORMAL = "normal margin"


def _legs(legs: Iterable[tuple[str, Fraction]], lots: int = 1) -> str:
    return ", ".join(f"{'long' if size > 0 else 'short'} {number(abs(size) * lots)} {name}" for name, size in legs)


def _amounts(stand_alone: Fraction, margin: Fraction) -> tuple[Cell, ...]:
    # The saving is taken between the rounded figures, so that each row adds up as printed.
    return cents(stand_alone), cents(margin), cents(stand_alone) - cents(margin)


def _totals(result: AccountMargin) -> tuple[Cell, ...]:
    other = result.other_margin
    return *_amounts(result.stand_alone, result.margin), None if other == result.margin else cents(other)


def offsets_report(results: Iterable[AccountMargin]) -> Report:
    columns = ("account", "article", "positions", "stand_alone", "margin", "saving", "other_form", "other_source")
    return Report(columns, ((result.account.name, *cells) for result in results for cells in _lines(result)))


def _lines(result: AccountMargin) -> Iterator[tuple[Cell, ...]]:
    for pairing in result.used:
        other = (cents(pairing.other_margin), pairing.other.source) if pairing.other else (None, None)
        legs = _legs(pairing.offset.legs, pairing.lots)
        yield pairing.offset.requirement.article, legs, *_amounts(pairing.stand_alone, pairing.margin), *other
    for rest in result.unmatched:
        yield NORMAL, _legs([(rest.security, rest.quantity)]), *_amounts(rest.margin, rest.margin), None, None
    yield "total", None, *_totals(result), None


def accounts_report(results: Iterable[AccountMargin]) -> Report:
    rows = (
        (
            result.account.name,
            "client" if result.account.client else "firm",
            *_totals(result),
            result.proven,
            ", ".join(sorted({pairing.offset.requirement.article for pairing in result.used})),
        )
        for result in results
    )
    columns = ("account", "account_type", "stand_alone", "margin", "saving", "other_form", "proven_lowest", "articles")
    return Report(columns, rows)


def working_report(results: Iterable[AccountMargin]) -> Report:
    rows = ((result.account.name, *cells) for result in results for cells in _working(result))
    return Report(("account", "article", "working"), rows)


def _working(result: AccountMargin) -> Iterator[tuple[str, str]]:
    yield from (("netting", line) for line in _netting(result))
    for pairing in result.used:
        yield from ((pairing.offset.requirement.article, line) for line in _offset_working(pairing))
    for pairing in result.passed_over:
        why = "it saves nothing" if pairing.form.amount >= pairing.alone else "the lowest total leaves no whole lot"
        prices = f"a lot needs {money(pairing.form.amount)}, against {money(pairing.alone)} alone"
        yield pairing.offset.requirement.article, f"not used, as {why}: {_legs(pairing.offset.legs)}; {prices}"
    yield from ((barred.article, f"not allowed: {barred.reason}") for barred in result.barred)
    for rest in result.unmatched:
        yield NORMAL, f"{_legs([(rest.security, rest.quantity)])} x {money(rest.per_unit)} = {money(rest.margin)}"
    verdict = "the lowest possible" if result.proven else "valid, but not proven to be the lowest"
    yield "total", f"{money(result.margin)}, {verdict}; {money(result.stand_alone)} with no offsets"


def _netting(result: AccountMargin) -> Iterator[str]:
    sides: defaultdict[str, list[int]] = defaultdict(lambda: [0, 0])
    for position in result.account.positions:
        sides[position.security][position.quantity < 0] += abs(position.quantity)
    for security, (long, short) in sides.items():
        if long and short:
            yield f"{security}: long {long} and short {short} leave {long - short}"


def _offset_working(pairing: Pairing) -> Iterator[str]:
    offset = pairing.offset
    yield _legs(offset.legs, pairing.lots)
    if offset.reason:
        yield offset.reason
    figures = [f"{name} {money(amount * pairing.lots)}" for name, amount in offset.figures.items()]
    yield ", ".join(figures if offset.direct is None else [*figures, f"i {int(not offset.direct)}"])
    yield f"{pairing.form.source}: {pairing.form.formula} = {money(pairing.margin)}"
    if pairing.other:
        yield f"{pairing.other.source}: {pairing.other.formula} = {money(pairing.other_margin)}"
