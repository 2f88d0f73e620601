"""The formats of the commands that write no Parquet, and how the clearing commands warn."""

import sys
from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


OutputFormat = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")]


def warn(message: str) -> None:
    from ..tables import printable

    print(f"curbgate: warning: {printable(message)}", file=sys.stderr)
