"""Write rows as a terminal table, CSV, JSON or Parquet. Text stays text in each."""

import json
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ..config.errors import InputError
from .decoding import FilePath
from .formulas import guard
from .sources import need

Cell = str | int | bool | Decimal | date | datetime | None
Rows = Iterable[Sequence[Cell]]

QUOTED = frozenset(',"\r\n')
PARQUET_BATCH_ROWS = 65_536
PARQUET_DECIMALS = 18


def printable(text: str) -> str:
    """The text with control, escape and direction-changing characters spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def plain(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None:
        return ""
    if isinstance(cell, Decimal):
        return format(cell, "f")
    return cell.isoformat() if isinstance(cell, date) else str(cell).lower()


def _write_terminal(columns: Sequence[str], rows: Rows, out: IO[str]) -> None:
    from rich.cells import cell_len

    rows = list(rows)
    numeric = [any(type(row[n]) in (int, Decimal) for row in rows) for n in range(len(columns))]
    lines = [[printable(plain(cell)) for cell in row] for row in (columns, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True))
        cells = (gap + text if right else text + gap for text, gap, right in zip(line, gaps, numeric, strict=True))
        out.write("  ".join(cells).rstrip() + "\n")


def csv_cell(cell: Cell) -> str:
    """One cell as it stands in a CSV line."""
    text = guard(cell) if isinstance(cell, str) else plain(cell)
    # The csv module leaves a lone carriage return unquoted when lines end in a line feed.
    return text if QUOTED.isdisjoint(text) else '"' + text.replace('"', '""') + '"'


def _write_csv(columns: Sequence[str], rows: Rows, out: IO[str]) -> None:
    out.write(",".join(map(csv_cell, columns)) + "\n")
    out.writelines(",".join(map(csv_cell, row)) + "\n" for row in rows)


def _write_json(columns: Sequence[str], rows: Rows, out: IO[str]) -> None:
    encode = json.JSONEncoder(default=plain).encode
    opening = "[\n"
    for row in rows:
        out.write(opening + encode(dict(zip(columns, row, strict=True))))
        opening = ",\n"
    out.write("[]\n" if opening == "[\n" else "\n]\n")


def _write_parquet(columns: Mapping[str, type], rows: Rows, path: FilePath) -> None:
    arrow, parquet = need("pyarrow", "parquet", path), need("pyarrow.parquet", "parquet", path)
    types = {
        int: arrow.int64(),
        bool: arrow.bool_(),
        Decimal: arrow.decimal128(38, PARQUET_DECIMALS),
        date: arrow.date32(),
    }
    schema = arrow.schema([(name, types.get(kind, arrow.string())) for name, kind in columns.items()])
    remaining = iter(rows)
    with replacing(path, "wb") as file, parquet.ParquetWriter(file, schema) as writer:
        while batch := list(islice(remaining, PARQUET_BATCH_ROWS)):
            values = [
                cells if kind in types else [None if cell is None else plain(cell) for cell in cells]
                for kind, cells in zip(columns.values(), zip(*batch, strict=True), strict=True)
            ]
            try:
                writer.write_batch(arrow.record_batch(values, schema=schema))
            except (arrow.ArrowInvalid, OverflowError) as error:
                raise InputError(f"{path}: a number does not fit its Parquet column ({error}); use CSV") from None


@contextmanager
def replacing(path: FilePath, mode: str = "w") -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is whole, so a failed run spoils nothing."""
    target = Path(path)
    direct = target.exists() and not target.is_file()  # a device or a pipe
    target = target if direct else target.resolve()
    draft = target if direct else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with open(draft, mode) if "b" in mode else open(draft, mode, encoding="utf-8", newline="") as file:
            yield file
        if not direct:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from None
    finally:
        if not direct and draft.exists():
            draft.unlink()


TEXT_WRITERS = {"table": _write_terminal, "csv": _write_csv, "json": _write_json}


def write_table(
    columns: Sequence[str] | Mapping[str, type], rows: Rows, format: str = "table", path: FilePath | None = None
) -> None:
    """Write to `path`, or to standard output. All formats but `table` stream.

    JSON holds a Decimal as a string, which keeps it exact. Parquet needs a path, and types each column as
    `columns` maps it (int, bool, Decimal or date), or else as text.
    """
    if format == "parquet":
        if path is None:
            raise InputError("Parquet cannot go to standard output; name a file with --output")
        _write_parquet(columns if isinstance(columns, Mapping) else dict.fromkeys(columns, str), rows, path)
    elif format not in TEXT_WRITERS:
        raise InputError(f"--format: {format!r} is not one of {', '.join(TEXT_WRITERS)}, parquet")
    elif path is None:
        TEXT_WRITERS[format](list(columns), rows, sys.stdout)
    else:
        with replacing(path) as file:
            TEXT_WRITERS[format](list(columns), rows, file)
