import gzip
import json
import os
import threading
from datetime import date
from decimal import Decimal

import pytest

from curbgate.config.errors import InputError
from curbgate.tables import Layout, ReadOptions, open_table, read_table, read_text
from tests.needs import need_module

CLEAN = "name,price,day\nRémi,97.325,2004-04-03\nZoé,-0.05,2004-04-13\n"
EXPECTED = [("Rémi", Decimal("97.325"), date(2004, 4, 3)), ("Zoé", Decimal("-0.05"), date(2004, 4, 13))]
COLUMNS = ("name", "price", "day")
OBJECTS = [
    {"name": "Rémi", "price": 97.325, "day": "2004-04-03"},
    {"Day": "2004-04-13", "name": "Zoé", "price": "-0.05"},
]


def read(path, **options):
    rows = read_table(path, COLUMNS, {"nom": "name", "prix": "price"}, ReadOptions(**options))
    return [(row.text("name"), row.decimal("price"), row.date("day")) for row in rows]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "saved"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "french": "Nom;Prix;Day\nRémi;97,325;03/04/2004\nZoé;−0,05;13/04/2004\n".encode(),
    "american": 'NAME, Price ,day\n"Rémi", "$97.325",4/3/04\nZoé,(0.05),4/13/04\n',
    "quoted decimal commas": 'name,price,day\nRémi,"97,325",3 avril 2004\nZoé,"-0,05","April 13, 2004"\n',
    "title and gaps": "Prices, April\n,,\n\n" + CLEAN.replace("\nZ", "\n , ,\n# a note\nname,price,day\nZ") + "\x1a",
    "delimiter after each row": CLEAN.replace("3\n", "3,\n"),
    "other columns": ",day,x,price,name\n,2004-04-03,1,97.325,Rémi\n,2004-04-13,2,-0.05,Zoé",
    "json lines": "\n".join(map(json.dumps, OBJECTS)),
    "json array": json.dumps(OBJECTS),
    "json indented": json.dumps(OBJECTS, indent=2, ensure_ascii=False).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(saved, form):
    assert read(saved(FORMS[form])) == EXPECTED


def test_a_pipe_reads_as_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert read(pipe) == EXPECTED


def workbook(path, **sheets):
    book = need_module("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_searched_for_the_table(tmp_path):
    rows = [["Prices"], [], COLUMNS, ["Rémi", 97.32500000000002, date(2004, 4, 3)], ["Zoé", "-0,05", "13/04/2004"]]
    assert read(workbook(tmp_path / "a", notes=[["hello"]], prices=rows)) == EXPECTED
    twice = workbook(tmp_path / "b", old=rows[:3], new=rows)
    with pytest.raises(InputError, match=r"'old', 'new'.*--sheet"):
        read(twice)
    assert read(twice, sheet="NEW") == EXPECTED


def test_a_formula_never_calculated_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match=r"row 2: price '=1\+1' is not a number"):
        read(workbook(tmp_path / "a", prices=[COLUMNS, ["A", "=1+1", "2004-04-03"]]))


def test_parquet_floats_read_as_they_were_typed(tmp_path):
    arrow, parquet = need_module("pyarrow"), need_module("pyarrow.parquet")
    names, prices, days = zip(*EXPECTED, strict=True)
    prices = arrow.array(map(float, prices), arrow.float32())
    parquet.write_table(arrow.table({"name": names, "price": prices, "day": days}), tmp_path / "a")
    assert read(tmp_path / "a") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("title\nname,cost,day\n", "line 2: the header has no column called price"),
        ("a,b\n1,2\n", "found no header with the columns name, price, day"),
        ("name,price,Price,day\nA,1,2,2004-04-03\n", "two columns are called price"),
        ("name,price,day\n\nA,,2004-04-03\n", "line 3: price is empty"),
        ("name,price,day\nA,NaN,2004-04-03\n", "line 2: price 'NaN' is not a number"),
        ("name,price,day\nA,97,30,2004-04-03\n", "line 2: 4 cells under a header of 3; a decimal comma"),
        ("day,name,price,note\n2004-04-03,A,1,\n2004-04-03,A,97,30,\n", "line 3: 5 cells under a header of 4"),
        ('day,price,name\n2004-04-03,1,"A\n2004-04-03,2,B\n', "a quote left open"),
        ("name,price,day\nA,1,03/04/2004\n", r"2004-04-03 \(--date-order dmy\) or 2004-03-04 \(--date-order mdy\)"),
        ("name,price,day\nA,1,13/04/2004\nB,1,04/13/2004\n", "line 3: .* is not a date in the order dmy"),
        ("name,price,day\nA,1,38080\n", "a spreadsheet's day number"),
        ('name,price,day\nA,"1,234",2004-04-03\n', "line 2: price '1,234' is ambiguous.*--decimal-mark"),
        ("name;price;day\nA;1,5;2004-04-03\nB;97.325;2004-04-03\n", "line 3: price '97.325' is ambiguous"),
        ('{"name": "A", "price": 1, "day": "2004-04-03"}\n{"name": oops}\n', "line 2: not valid JSON"),
        ('{"name": "A", "price": 1, "day": "2004-04-03"}\n{"name": "B",\n', "line 2: the JSON object is not closed"),
        (gzip.compress(CLEAN.encode())[:-12], "gzip data is damaged"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as xlsx or CSV"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, content, message):
    with pytest.raises(InputError, match=f"saved.*{message}"):
        read(saved(content))


def test_options_settle_what_the_file_cannot(saved):
    path = saved('name,price,day\nŐ,"1,234",03/04/2004\n'.encode("cp1250"))
    assert read(path, date_order="dmy", decimal_mark="comma", encoding="cp1250") == [
        ("Ő", Decimal("1.234"), date(2004, 4, 3))
    ]
    assert read(path, date_order="mdy", decimal_mark="point")[0][1:] == (1234, date(2004, 3, 4))


def test_the_layout_found_is_reported_and_raw_records_know_their_line(saved):
    other, prices = Layout(["time"]), Layout(COLUMNS)
    table = open_table(saved("Title\n" + CLEAN), [other, prices])
    with table.records() as records:
        assert [(cells[table.index("Price")], records.line_num) for cells in records] == [("97.325", 3), ("-0.05", 4)]
    assert table.layout is prices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_files_decode_the_same_way(saved, encoding):
    assert read_text(saved('ville = "Montréal"\r\n'.encode(encoding))) == 'ville = "Montréal"\n'
