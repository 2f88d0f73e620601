"""`curbgate collateral`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..clearing_output import Format, OutputFormat
from ..file_options import DateOrder, DecimalMark, Encoding, SheetName, read_options

command = typer.Typer(no_args_is_help=True, help="Value a clearing member's collateral, and its wrong-way add-on.")


class View(StrEnum):
    result = "result"
    working = "working"


MemberFile = Annotated[Path, typer.Argument(metavar="MEMBER.toml", help="The member and its affiliates.")]
SecuritiesFile = Annotated[Path, typer.Argument(metavar="SECURITIES.csv", help="Issuers, prices and haircuts.")]
Show = Annotated[View, typer.Option(case_sensitive=False, help="What to print.")]


@command.command("value")
def value(
    member: MemberFile,
    securities: SecuritiesFile,
    deposits: Annotated[Path, typer.Argument(metavar="DEPOSITS.csv", help="What the member has pledged.")],
    format: OutputFormat = Format.table,
    show: Show = View.result,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Test each deposit's eligibility, then apply the government debt limit and haircuts."""
    from ...clearing.collateral import files, reports, valuation
    from ...tables import write_table

    options = read_options(date_order, decimal_mark, encoding, sheet)
    who, known = files.read_member(member, options), files.read_securities(securities, options)
    results = list(valuation.value_deposits(files.read_deposits(deposits, known, options), who, known))
    report = reports.deposits_working(results) if show is View.working else reports.deposits_report(results)
    write_table(report.columns, report.rows, format)


@command.command("wrong-way")
def wrong_way(
    member: MemberFile,
    securities: SecuritiesFile,
    positions: Annotated[Path, typer.Argument(metavar="POSITIONS.csv", help="Positions, with their exposures.")],
    format: OutputFormat = Format.table,
    show: Show = View.result,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
) -> None:
    """Find the positions in the member's own products, and the additional margin on them."""
    from ...clearing.collateral import files, reports
    from ...clearing.collateral.wrong_way import classify
    from ...tables import write_table

    options = read_options(date_order, decimal_mark, encoding, sheet)
    who, known = files.read_member(member, options), files.read_securities(securities, options)
    found = [classify(exposure, who, known) for exposure in files.read_exposures(positions, known, options)]
    report = reports.wrong_way_working(found) if show is View.working else reports.wrong_way_report(found)
    write_table(report.columns, report.rows, format)
