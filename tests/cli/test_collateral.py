import pytest

from tests.clearing import commands
from tests.clearing.commands import EXAMPLES

curbgate = commands.curbgate
MEMBER, SECURITIES, DEPOSITS, POSITIONS = (
    EXAMPLES / "collateral" / name for name in ("member.toml", "securities.csv", "deposits.csv", "positions.csv")
)


def test_the_example_s_deposits(curbgate):
    rows = curbgate.rows("collateral", "value", MEMBER, SECURITIES, DEPOSITS)
    assert [(row["value"], row["failed"]) for row in rows] == [
        ("250000.00", ""),
        ("0.00", "NOT_ON_TSX NOT_IN_CDSX NOT_IN_CAD PRICE_BELOW_10"),
        ("0.00", "ISSUED_BY_MEMBER"),
        ("0.00", "GUARANTEED_BY_MEMBER"),
        ("0.00", "CDR_ON_MEMBER"),
        ("146487000.00", ""),
        ("48829000.00", "OVER_DEBT_LIMIT"),
        ("39063200.00", ""),
        ("295813500.00", ""),
        ("530442700.00", ""),
    ]
    working = curbgate.run("collateral", "value", MEMBER, SECURITIES, DEPOSITS, "--show", "working").out
    assert "50000000 x 101.20 / 100 x (1 - 0.035) = 48829000.00" in working


def test_the_example_s_add_on(curbgate):
    pasted = curbgate.edited(POSITIONS, "EXB 2506", "EXB\xa02506")
    arguments = "collateral", "wrong-way", MEMBER, SECURITIES, pasted
    rows = curbgate.rows(*arguments)
    assert [row["own_product"] for row in rows if row["security"]] == ["true", "true", "true", "false"]
    assert [(row["situation"], row["add_on"]) for row in rows if row["add_on"]] == [
        ("derivative on own security", "250000.00"),
        ("derivative on CDR on own security", "0.00"),
        ("total", "250000.00"),
    ]
    assert "400000.00 - min(150000.00, 400000.00) = 250000.00" in curbgate.run(*arguments, "--show", "working").out


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (SECURITIES, "50.00,50%", ",50%", "securities.csv, line 2, ACME: price is missing"),
        (SECURITIES, "50.00,50%", "50.00,", "securities.csv, line 2, ACME: haircut is missing"),
        (SECURITIES, "50.00,50%", "50.00,150%", "line 2: haircut '150%' is not between 0% and 100%"),
        (SECURITIES, "CAD", "C$", "line 2: currency 'C$' is not a code"),
        (SECURITIES, "guarantor", "notes", "no column called guarantor"),
        (DEPOSITS, "ACME", "ACNE", "deposits.csv, line 2: security ACNE has no row"),
        (DEPOSITS, "10000", "-10000", "line 2: quantity '-10000' is negative"),
        (MEMBER, "affiliates", "affiliate", "member.toml: affiliate is not a key"),
    ],
)
def test_bad_input_names_its_row_and_field(curbgate, file, old, new, cause):
    files = [curbgate.edited(path, old, new) if path == file else path for path in (MEMBER, SECURITIES, DEPOSITS)]
    assert cause in curbgate.refusal("collateral", "value", *files)
