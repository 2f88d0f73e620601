from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from curbgate.config.errors import InputError
from curbgate.tables import read_table

TORONTO = ZoneInfo("America/Toronto")
TEN_PAST_THREE_NS = int(datetime(2003, 12, 18, 20, 10, tzinfo=UTC).timestamp()) * 10**9


@pytest.fixture
def row(tmp_path):
    def first(*cells):
        (tmp_path / "a").write_text("\n".join(f"{cell}\tnote" for cell in ("value", *cells)), encoding="utf-8")
        return next(read_table(tmp_path / "a", ["value", "note"]))

    return first


@pytest.mark.parametrize(
    ("cells", "number"),
    [
        (["97.32000000000001"], "97.32000000000001"),
        (["97,3"], "97.3"),
        (["0,125"], "0.125"),
        ([".5"], "0.5"),
        (["97.325"], "97.325"),
        (["97,325", "97,3"], "97.325"),
        (["97,325", "97.3"], "97325"),
        (["1\u202f234,50 $"], "1234.50"),
        (["1.234,50"], "1234.50"),
        (["-$1,234,567"], "-1234567"),
        (["0.05-"], "-0.05"),
        (["5E-03"], "0.005"),
    ],
)
def test_numbers_are_exact(row, cells, number):
    assert row(*cells).decimal("value") == Decimal(number)


@pytest.mark.parametrize("text", ["1_0", "inf", "1,2,3", "12 34", "--1", "1e999", "5%", "#N/A", "."])
def test_what_is_not_a_number_is_refused(row, text):
    with pytest.raises(InputError, match="is not a number"):
        row(text).decimal("value")


def test_whole_numbers(row):
    assert [row(text).integer("value") for text in ("10.0", "1,000", "1 000")] == [10, 1000, 1000]
    assert row("1.000", "97,3").integer("value") == 1000
    with pytest.raises(InputError, match="not a whole number"):
        row("1.5").integer("value")


def test_words(row):
    assert [row(text).boolean("value") for text in ("TRUE", "Oui", "no", "0")] == [True, True, False, False]
    assert row("Previous Settlement").choice("value", ["previous_settlement"]) == "previous_settlement"
    with pytest.raises(InputError, match="'maybe' is neither yes nor no"):
        row("maybe").boolean("value")


@pytest.mark.parametrize(
    "text",
    [
        "2003-12-18T15:10:00",
        "2003-12-18 15:10",
        "2003-12-18T20:10:00Z",
        "2003-12-18 20:10:00 UTC",
        "2003-12-18T15:10:00-0500",
        "2003-12-19T01:40:00+05:30",
        "2003/12/18 3:10:00 p.m.",
        "20031218-15:10:00.000",
        "20031218T151000",
        "18.12.2003 15:10",
        "12/18/03 3:10 PM",
        "18-Dec-03 15:10",
        "Thu, 18 Dec 2003 15:10:00 EST",
        "December 18th, 2003 at 3:10pm",
        "jeudi 18 déc. 2003 à 15 h 10",
        "1071778200",
        "1071778200000",
    ],
)
def test_the_usual_spellings_of_a_time(row, text):
    assert row(text).time_ns("value", TORONTO) == TEN_PAST_THREE_NS


def test_fractions_and_summer_time(row):
    assert row("2003-12-18T15:10:00.000000007").time_ns("value", TORONTO) == TEN_PAST_THREE_NS + 7
    assert row("2004-07-05 12:10:00,25 am").time("value", TORONTO) == datetime(2004, 7, 5, 4, 10, 0, 250_000, UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2003-12-18", "has no time of day"),
        ("2003-02-30 10:00", "is not a date"),
        ("2003-12-18 25:00", "does not have a real time of day"),
        ("03-12-08 15:10", "is ambiguous.*--date-order ymd"),
    ],
)
def test_what_is_not_a_time_is_refused(row, text, cause):
    with pytest.raises(InputError, match=f"line 2: value '{text}' {cause}"):
        row(text).time("value")
