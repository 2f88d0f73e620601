"""The options of every command that reads tables."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

if TYPE_CHECKING:
    from ..tables import ReadOptions


class Order(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


class Mark(StrEnum):
    point = "point"
    comma = "comma"


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


ConfigFile = Annotated[Path | None, typer.Option("--config", help="Settings to lay over the shipped ones.")]
OutputFormat = Annotated[
    Format | None,
    typer.Option("--format", case_sensitive=False, help="Default: by the suffix of --output, else table."),
]
OutputFile = Annotated[Path | None, typer.Option("--output", "-o", help="Write here, not to standard output.")]
SkipBadRows = Annotated[bool, typer.Option("--skip-bad-rows", help="Count and list bad rows instead of stopping.")]
DateOrder = Annotated[Order | None, typer.Option(case_sensitive=False, help="How to read a date such as 03/04/2004.")]
DecimalMark = Annotated[Mark | None, typer.Option(case_sensitive=False, help="How to read a number such as 1,234.")]
Encoding = Annotated[str | None, typer.Option(help="For text that is not UTF-8, UTF-16 or Windows-1252.")]
SheetName = Annotated[str | None, typer.Option(help="The sheet to read, where several of a workbook's would do.")]


def read_options(
    date_order: Order | None, decimal_mark: Mark | None, encoding: str | None, sheet: str | None
) -> "ReadOptions":
    from ..tables import ReadOptions

    return ReadOptions(cast(Any, date_order), cast(Any, decimal_mark), encoding, sheet)


def chosen_format(format: Format | None, output: Path | None) -> str:
    suffix = output.suffix[1:].lower() if output else ""
    return str(format or (suffix if suffix in Format.__members__ else Format.table))
