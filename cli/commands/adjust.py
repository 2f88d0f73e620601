"""`curbgate adjust`."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...config.errors import InputError
from ..clearing_output import Format, OutputFormat, warn
from ..file_options import DateOrder, DecimalMark, Encoding, SheetName, read_options


class View(StrEnum):
    series = "series"
    exercise = "exercise"
    orders = "orders"
    working = "working"


def command(
    event: Annotated[Path, typer.Argument(metavar="EVENT.toml", help="One event, or a chain of them.")],
    series: Annotated[Path, typer.Argument(metavar="SERIES.csv", help="The series or positions, as CSV or xlsx.")],
    format: OutputFormat = Format.table,
    show: Annotated[
        View | None, typer.Option(case_sensitive=False, help="What to print: series, unless --orders is given.")
    ] = None,
    orders: Annotated[Path | None, typer.Option(help="Resting orders: list those that the event removes.")] = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="Leave out events whose ex-date is later.")
    ] = None,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Adjust options and futures for a corporate event."""
    from ...clearing.adjust import chain, files, reports
    from ...tables import write_table

    view = show or (View.orders if orders else View.series)
    if (view is View.orders) != (orders is not None):
        raise InputError("--orders FILE and --show orders go together")
    options = read_options(date_order, decimal_mark, encoding, sheet)
    stated = files.read_events(event, options)
    positions = files.read_series(series, stated.underlying, options)
    results = chain.adjust(positions, stated.events, as_of.date() if as_of else None)
    if orders is not None:
        report = reports.orders_report(results, stated.events, files.read_orders(orders, options))
    elif view is View.series:
        report = reports.series_report(results)
    else:
        report = reports.exercise_report(results) if view is View.exercise else reports.working_report(results)
    write_table(report.columns, report.rows, format)
    for warning in reports.warnings_of(results):
        warn(warning)
