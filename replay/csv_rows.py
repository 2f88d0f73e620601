"""Verdict rows as CSV: what `tables.write_table` would write, but guarding only the cells that users wrote."""

from ..tables.writers import csv_cell
from .results import Row


def csv_text(rows: list[Row], columns: int) -> str:
    known: dict[str, str] = {"": ""}
    lines = []
    for row in rows:
        time, type, id, symbol, side, price, quantity, decision, reason, lower, upper, case = row[:12]
        terms = f"{id if id.isalnum() else csv_cell(id)},{cell(symbol, known)},{cell(side, known)},{price}"
        line = (
            f"{time},{type},{terms},{'' if quantity is None else quantity},{decision},{reason},{lower},{upper},{case}"
        )
        lines.append(line if columns == 12 else ",".join([line, *map(csv_cell, row[12:columns])]))
    lines.append("")
    return "\n".join(lines)


def cell(text: str, known: dict[str, str]) -> str:
    written = known.get(text)
    if written is None:
        written = known[text] = csv_cell(text)
    return written
