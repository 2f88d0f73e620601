"""Find a table's header, and turn its records into rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice, pairwise

from ..config.errors import InputError
from .dates import fold
from .decoding import FilePath
from .formulas import unguard
from .habits import Habits
from .numerals import Typed
from .options import ReadOptions
from .row import Row
from .sources import Mend, Records, Sheet, Source, Unreadable, find_sources

MAX_ROWS_ABOVE_HEADER = 100
INVISIBLE = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


@dataclass(frozen=True)
class Layout:
    """A kind of table: the columns that mark its header, and other names that its columns go by.

    `mend` is for a source with faults of its own: it turns each line of a delimited file into a sound one.
    """

    required: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)
    mend: Mend | None = None

    def keys(self, cells: Sequence[str]) -> list[str]:
        """The key of each cell of a header. An alias gives way to the column that it stands for."""
        keys = [column_key(cell) for cell in cells]
        aliases = {column_key(alias): column_key(name) for alias, name in self.aliases.items()}
        return [aliases[key] if key in aliases and aliases[key] not in keys else key for key in keys]

    def missing(self, cells: Sequence[str]) -> list[str]:
        keys = self.keys(cells)
        return [name for name in self.required if column_key(name) not in keys]


class Table:
    """A file whose header has been found. It holds nothing open, and can be read any number of times."""

    def __init__(self, source: Source, layout: Layout, header: list[str], skip: int, options: ReadOptions) -> None:
        self.source, self.layout, self._skip = source, layout, skip
        self.name = source.name
        self.header = [cell.strip(INVISIBLE) for cell in header]
        self.habits = Habits(self._cells, options, source.delimiter)
        self._keys = layout.keys(header)
        self._indexes = {key: index for index, key in enumerate(self._keys) if key}
        self._repeated = {key for key in self._indexes if self._keys.count(key) > 1}

    def index(self, column: str) -> int | None:
        """Where a column is in the records, if the table has it."""
        key = column_key(column)
        if key in self._repeated:
            raise InputError(f"{self.name}: two columns are called {column}")
        return self._indexes.get(key)

    def where(self, line: int) -> str:
        return f"{self.name}, {self.source.unit} {line}"

    @contextmanager
    def records(self) -> Iterator[Records]:
        """Everything under the header, untouched, at csv.reader's speed. Give whatever looks odd to `row`."""
        with self.source.open(self.layout.mend) as records:
            for _ in islice(records, self._skip):
                pass
            yield records

    def row(self, cells: list[str], line: int) -> Row | None:
        """A record as a row; None for an empty one, a comment or a repeat of the header."""
        if isinstance(cells, Unreadable):
            raise InputError(f"{self.where(line)}: {cells.cause}")
        cells = [cell if isinstance(cell, Typed) else cell.strip(INVISIBLE) for cell in cells]
        if not any(cells) or self._is_comment(cells) or self._is_header(cells):
            return None
        if len(cells) > len(self.header):
            self._check_overflow(cells, line)
        if self.source.delimiter:
            whole = "".join(cells)
            if not whole.isprintable():
                self._check_quotes(cells, line)
            if "'" in whole or "=" in whole:
                cells = [unguard(cell) for cell in cells]
        return Row(self, cells, line)

    def __iter__(self) -> Iterator[Row]:
        with self.records() as records:
            for cells in records:
                if row := self.row(cells, records.line_num):
                    yield row

    def _cells(self) -> Iterator[str]:
        with self.records() as records:
            for cells in records:
                yield from cells

    def _is_comment(self, cells: list[str]) -> bool:
        # A first cell such as "#12", with others after it, is data.
        return cells[0].startswith(("# ", "##")) or (cells[0].startswith("#") and not any(cells[1:]))

    def _is_header(self, cells: list[str]) -> bool:
        if cells[0].lower() != self.header[0].lower():
            return False
        return self.layout.keys(cells)[: len(self._keys)] == self._keys

    def _check_overflow(self, cells: list[str], line: int) -> None:
        width = len(self.header)
        split_number = self.source.delimiter == "," and any(
            whole.lstrip("-").isdigit() and fraction.isdigit() for whole, fraction in pairwise(cells)
        )
        if any(cells[width:]) or (split_number and len(cells) > self._usual_width):
            hint = "; a decimal comma needs quotes in a file of commas" if split_number else ""
            raise InputError(f"{self.where(line)}: {len(cells)} cells under a header of {width}{hint}")

    @cached_property
    def _usual_width(self) -> int:
        """Some programs end every row but the header with a delimiter."""
        with self.records() as records:
            widths = [len(cells) for cells in islice(records, 100) if len(cells) >= len(self.header)]
        return min(widths, default=len(self.header))

    def _check_quotes(self, cells: list[str], line: int) -> None:
        """An open quote swallows the rows after it into one cell."""
        for cell in cells:
            if "\n" in cell or "\r" in cell:
                lines = cell.splitlines()
                if lines[1].count(self.source.delimiter) >= max(len(self.header) - 1, 1):
                    raise InputError(f"{self.where(line)}: a quote left open above runs {len(lines)} lines together")


def _find_header(source: Source, layouts: Sequence[Layout], options: ReadOptions) -> Table | tuple[int, str]:
    """The table, or else how many columns the nearest miss had and what it lacked."""
    nearest = (0, "")
    for layout in layouts:
        with source.open(layout.mend) as records:
            for count, cells in enumerate(islice(records, MAX_ROWS_ABOVE_HEADER), 1):
                missing = layout.missing(cells)
                if not missing and any(cells):
                    return Table(source, layout, cells, count, options)
                if (found := len(layout.required) - len(missing)) > nearest[0]:
                    place = f"{source.name}, {source.unit} {max(records.line_num, 1)}"
                    nearest = found, f"{place}: the header has no column called {' or '.join(missing)}"
    return nearest


def open_table(path: FilePath, layouts: Sequence[Layout], options: ReadOptions | None = None) -> Table:
    """The table in this file that has one of the layouts; `Table.layout` says which."""
    options = options or ReadOptions()
    tables, misses = [], [(0, "")]
    for source in find_sources(path, options):
        found = _find_header(source, layouts, options)
        if not isinstance(found, Table):
            misses.append(found)
        elif isinstance(source, Sheet):
            tables.append(found)
        else:
            return found
    if len(tables) > 1:
        titles = ", ".join(repr(table.source.title) for table in tables if isinstance(table.source, Sheet))
        raise InputError(f"{path}: the sheets {titles} all hold such a table; choose one with --sheet")
    if tables:
        return tables[0]
    wanted = "; or ".join(", ".join(layout.required) for layout in layouts)
    raise InputError(max(misses)[1] or f"{path}: found no header with the columns {wanted}")


def read_table(
    path: FilePath,
    required: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
) -> Iterator[Row]:
    """The rows under the first header that has every required column. `aliases` maps other names to ours."""
    return iter(open_table(path, [Layout(required, aliases or {})], options))
