"""Each file format as records of text cells. Nothing here knows about headers or values."""

import csv
import importlib
import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import IO, Any, Protocol

from ..config.errors import InputError
from .decoding import FilePath, open_bytes, open_text, read_head, reading
from .numerals import Typed
from .options import ReadOptions

DELIMITERS = ",;\t|"
MAX_JSON_CHARACTERS = 1_000_000  # in one record
MAX_JSON_KEYS = 1000

Mend = Callable[[Iterable[str]], Iterable[str]]


class Records(Protocol):
    """What csv.reader is: lists of cells, and the line on which the last one ended."""

    @property
    def line_num(self) -> int: ...
    def __iter__(self) -> Iterator[list[str]]: ...
    def __next__(self) -> list[str]: ...


class Source(Protocol):
    """One way to read a file: with one delimiter, or one sheet of it."""

    name: str
    unit: str
    delimiter: str

    def open(self, mend: Mend | None = None) -> AbstractContextManager[Records]: ...


class Unreadable(list[str]):
    """Stands for a record that could not be split into cells, so that reading can go on after it."""

    def __init__(self, cause: str) -> None:
        self.cause = cause


class Numbered:
    def __init__(self, records: Iterator[tuple[int, list[str]]]) -> None:
        self.records, self.line_num = records, 0

    def __iter__(self) -> Iterator[list[str]]:
        return self

    def __next__(self) -> list[str]:
        self.line_num, cells = next(self.records)
        return cells


class Delimited:
    unit = "line"

    def __init__(self, path: FilePath, encoding: str | None, delimiter: str) -> None:
        self.path, self.name, self.encoding, self.delimiter = path, str(path), encoding, delimiter

    @contextmanager
    def open(self, mend: Mend | None = None) -> Iterator[Records]:
        with reading(self.path), open_text(self.path, self.encoding) as file:
            records = csv.reader(mend(file) if mend else file, delimiter=self.delimiter, skipinitialspace=True)
            try:
                yield records
            except csv.Error as error:
                hint = "; is a quote left open?" if "field limit" in str(error) else ""
                raise InputError(f"{self.name}, line {records.line_num}: {error}{hint}") from None


class Structured:
    """A format whose cells have types."""

    unit = "row"
    delimiter = ""

    def __init__(self, path: FilePath, encoding: str | None = None) -> None:
        self.path, self.name, self.encoding = path, str(path), encoding

    def records(self) -> Generator[tuple[int, list[str]], None, None]:
        raise NotImplementedError

    @contextmanager
    def open(self, mend: Mend | None = None) -> Iterator[Records]:
        with reading(self.path), closing(self.records()) as records:
            yield Numbered(records)


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:  # data frames write NaN for an empty cell
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):  # a spreadsheet shows 15 digits; the rest is binary noise
        return Typed(format(Decimal(f"{value:.15g}"), "f"))
    if isinstance(value, int | Decimal):
        return Typed(format(Decimal(value), "f"))
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def need(module: str, extra: str, path: FilePath) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{path}: this format needs an extra: pip install 'curbgate[{extra}]'") from None


def _seekable(file: IO[bytes]) -> IO[bytes]:
    """Both binary formats are read from their end backwards, which gzip does very slowly."""
    return file if isinstance(file, io.BufferedReader) else io.BytesIO(file.read())


@contextmanager
def _workbook(path: FilePath, formulas: bool = False) -> Iterator[Any]:
    openpyxl = need("openpyxl", "xlsx", path)
    with reading(path), open_bytes(path) as file:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
                book = openpyxl.load_workbook(_seekable(file), read_only=True, data_only=not formulas)
            yield book
        except (zipfile.BadZipFile, KeyError, SyntaxError) as error:
            raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


class Sheet(Structured):
    def __init__(self, path: FilePath, title: str) -> None:
        super().__init__(path)
        self.title, self.name = title, f"{path}, sheet {title!r}"

    def _rows(self, formulas: bool) -> Iterator[tuple[Any, ...]]:
        with _workbook(self.path, formulas) as book:
            sheet = book[self.title]
            sheet.reset_dimensions()  # some writers declare too few rows
            yield from sheet.iter_rows()

    @cached_property
    def _formulas(self) -> dict[str, str]:
        cells = (cell for row in self._rows(formulas=True) for cell in row)
        return {cell.coordinate: str(cell.value) for cell in cells if cell.data_type == "f"}

    def _text(self, cell: Any) -> str:
        if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate"):
            # A formula that was never calculated must not pass for an empty cell: an empty price is a market order.
            return self._formulas.get(cell.coordinate, "")
        return cell_text(cell.value)

    def records(self) -> Generator[tuple[int, list[str]], None, None]:
        for number, cells in enumerate(self._rows(formulas=False), 1):
            yield number, [self._text(cell) for cell in cells]


class Parquet(Structured):
    def records(self) -> Generator[tuple[int, list[str]], None, None]:
        arrow, parquet = need("pyarrow", "parquet", self.path), need("pyarrow.parquet", "parquet", self.path)
        with open_bytes(self.path) as file:
            try:
                table = parquet.ParquetFile(_seekable(file))
                yield 0, list(table.schema_arrow.names)
                batches = table.iter_batches(8192, use_threads=False)
                rows = (row for batch in batches for row in zip(*(self._texts(arrow, c) for c in batch), strict=True))
                yield from enumerate(map(list, rows), 1)
            except arrow.ArrowException as error:
                raise InputError(f"{self.path}: not a readable Parquet file ({error})") from None

    @staticmethod
    def _texts(arrow: Any, column: Any) -> list[str]:
        if arrow.types.is_timestamp(column.type):  # through text, which keeps nanoseconds
            column = column.cast(arrow.string())
        elif arrow.types.is_float32(column.type):  # widened directly, 97.3 would be 97.30000305
            column = column.cast(arrow.string()).cast(arrow.float64())
        return [cell_text(value) for value in column.to_pylist()]


def _unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields = dict(pairs)
    if len(fields) != len(pairs):
        raise ValueError("a key appears twice")
    return fields


DECODER = json.JSONDecoder(parse_float=Typed, parse_int=Typed, object_pairs_hook=_unique_keys)
BETWEEN_OBJECTS = re.compile(r"[\s,\[\]\ufeff]*")


def _json_values(lines: Iterable[str]) -> Iterator[tuple[int, object]]:
    """The objects of JSON Lines, or of an array laid out in any way, with the line on which each starts."""
    pending, first = "", 0
    for number, line in enumerate(lines, 1):
        if pending and line.startswith("{"):  # a new record, so the one before it never closed
            yield first, Unreadable("the JSON object is not closed")
            pending = ""
        if not pending and line.lstrip().startswith(("#", "//")):
            continue
        text, position, first = pending + line, 0, first if pending else number
        pending = ""
        while (position := _skip(text, position)) < len(text):
            try:
                value, position = DECODER.raw_decode(text, position)
            except (ValueError, RecursionError) as error:
                if getattr(error, "pos", 0) >= len(text.rstrip()) and len(text) - position < MAX_JSON_CHARACTERS:
                    pending = text[position:]
                else:
                    yield first, Unreadable(f"not valid JSON ({getattr(error, 'msg', error)})")
                break
            yield first, value
            first = number
    if pending:
        yield first, Unreadable("the JSON object is not closed")


def _skip(text: str, position: int) -> int:
    match = BETWEEN_OBJECTS.match(text, position)
    return match.end() if match else position


class Json(Structured):
    """Its header is every key in the file, so finding it takes a pass of its own."""

    unit = "line"
    keys: list[str] | None = None

    def _values(self) -> Iterator[tuple[int, object]]:
        with open_text(self.path, self.encoding) as file:
            yield from _json_values(file)

    def _find_keys(self) -> list[str]:
        keys: dict[str, None] = {}
        fault = None
        for number, value in self._values():
            if isinstance(value, dict):
                keys.update((key.strip().lower(), None) for key in value.keys() - keys.keys())
            elif isinstance(value, Unreadable) and fault is None:
                fault = InputError(f"{self.name}, line {number}: {value.cause}")
            if len(keys) > MAX_JSON_KEYS:
                raise InputError(f"{self.name}, line {number}: more than {MAX_JSON_KEYS} different keys")
        if fault and not keys:
            raise fault
        return sorted(keys)

    def records(self) -> Generator[tuple[int, list[str]], None, None]:
        keys = self.keys = self.keys or self._find_keys()
        yield 0, list(keys)
        for number, value in self._values():
            if isinstance(value, dict):
                fields = {key.strip().lower(): item for key, item in value.items()}
                yield number, [cell_text(fields.get(key)) for key in keys]
            else:
                yield number, value if isinstance(value, Unreadable) else Unreadable("not a JSON object")


def _sheets(path: FilePath, wanted: str | None) -> list[Source]:
    with _workbook(path) as book:
        states = {sheet.title: sheet.sheet_state for sheet in book.worksheets}
    if wanted is None:
        return [Sheet(path, title) for title, state in states.items() if state == "visible"]
    found: list[Source] = [Sheet(path, title) for title in states if title.strip().lower() == wanted.strip().lower()]
    if not found:
        raise InputError(f"{path}: no sheet is called {wanted!r}; it has {', '.join(map(repr, states))}")
    return found


def find_sources(path: FilePath, options: ReadOptions) -> list[Source]:
    """The ways in which this file might hold a table, by its content."""
    head = read_head(path)
    if head.startswith(b"PK\x03\x04"):
        return _sheets(path, options.sheet)
    if head.startswith(b"PAR1"):
        return [Parquet(path)]
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel workbook; save it as xlsx or CSV")
    with reading(path), open_text(path, options.encoding) as file:
        start = file.read(4096).lstrip("\ufeff")
    if not start.strip():
        raise InputError(f"{path}: the file is empty")
    if re.match(r"(\s*(#|//).*\n)*[\s\[]*\{", start):
        return [Json(path, options.encoding)]
    declared = re.match(r'"?sep=(.)"?[\r\n]', start)
    return [Delimited(path, options.encoding, delimiter) for delimiter in (declared[1] if declared else DELIMITERS)]
