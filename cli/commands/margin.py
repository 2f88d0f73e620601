"""`curbgate margin`."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..clearing_output import Format, OutputFormat, warn
from ..file_options import DateOrder, DecimalMark, Encoding, SheetName, read_options


class View(StrEnum):
    offsets = "offsets"
    accounts = "accounts"
    working = "working"


class Form(StrEnum):
    printed = "printed"
    other = "other"


def command(
    positions: Annotated[Path, typer.Argument(metavar="POSITIONS.csv", help="Each account's positions.")],
    securities: Annotated[Path, typer.Argument(metavar="SECURITIES.csv", help="Prices, normal margins and terms.")],
    date: Annotated[datetime, typer.Option(formats=["%Y-%m-%d"], help="The day of the calculation.")],
    format: OutputFormat = Format.table,
    show: Annotated[View, typer.Option(case_sensitive=False, help="What to print.")] = View.offsets,
    form: Annotated[
        Form, typer.Option(case_sensitive=False, help="Charge each article as printed, or in its other published form.")
    ] = Form.printed,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Find each account's lowest margin under the offsets that circular 051-2003 proposed."""
    from ...clearing.margin import files, pairing, reports, timing
    from ...tables import write_table

    options = read_options(date_order, decimal_mark, encoding, sheet)
    known = files.read_securities(securities, options)
    accounts = files.read_accounts(positions, known, options)
    # All accounts are margined before any is printed, so that a fault in one cannot leave half a report.
    results = list(pairing.lowest_margins(accounts, known, timing.horizon(date.date()), other_forms=form is Form.other))
    views = {
        View.offsets: reports.offsets_report,
        View.accounts: reports.accounts_report,
        View.working: reports.working_report,
    }
    report = views[show](results)
    write_table(report.columns, report.rows, format)
    for result in results:
        if not result.proven:
            warn(f"account {result.account.name}: its margin is valid, but the solver could not prove it the lowest")
