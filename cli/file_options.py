"""The options of every command that reads tables."""

from enum import StrEnum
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


DateOrder = Annotated[Order | None, typer.Option(case_sensitive=False, help="How to read a date such as 03/04/2004.")]
DecimalMark = Annotated[Mark | None, typer.Option(case_sensitive=False, help="How to read a number such as 1,234.")]
Encoding = Annotated[str | None, typer.Option(help="For text that is not UTF-8, UTF-16 or Windows-1252.")]
SheetName = Annotated[str | None, typer.Option(help="The sheet to read, where several of a workbook's would do.")]


def read_options(
    date_order: Order | None, decimal_mark: Mark | None, encoding: str | None, sheet: str | None
) -> "ReadOptions":
    from ..tables import ReadOptions

    return ReadOptions(cast(Any, date_order), cast(Any, decimal_mark), encoding, sheet)
