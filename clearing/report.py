"""A result laid out for `tables.write_table`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..tables import Cell


class Report(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
