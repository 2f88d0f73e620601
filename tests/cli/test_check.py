import json

import pytest

from tests.clearing import commands
from tests.clearing.commands import EXAMPLES
from tests.needs import need_external_data

curbgate = commands.curbgate
MARKET = ("--market", EXAMPLES / "day.csv")


def test_a_refusal_is_explained_in_numbers(curbgate):
    assert curbgate.run("check", "BAXH04", "97.36", *MARKET, status=1).out.splitlines() == [
        "rejected: buy 1 BAXH04 at 97.36",
        "  why     PRICE_ABOVE_BAND: 97.36 is above 97.35, the regular-session high (6367A band 97.30 to 97.35)",
        "  when    2003-12-08T15:52:00, restricted session",
        "  band    97.30 to 97.35 (range: the settlement lies within the regular session's range)",
        "  BAXH04  high 97.35, low 97.30, trades 5, settlement 97.33, tick 0.01",
    ]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("baxh04 97,350", None),
        ("BAXH04 97.30 --side sell", None),
        ("BAXH04 97.29", "PRICE_BELOW_BAND"),
        ("BAXH04 97.32000000000001", "OFF_TICK"),
        ("BAXH04 market", "ORDER_TYPE_NOT_ALLOWED"),
        ("BAXH04 97.36 --time 15:05", None),  # before the bust
        ("BAXH04 99 --time 2003-12-08T10:00", None),
        ("BAXH04 97.33 --time 15:01", "NO_SETTLEMENT"),
        ("BAXH04 97.33 --time 2003-12-09", "NO_SETTLEMENT"),
        ("BAXH04 97.33 --quantity 0", "BAD_QUANTITY"),
        ("BAXH04-BAXM04 -0.05", "PRICE_BELOW_BAND"),
        ("DELL 10", "UNKNOWN_SYMBOL"),
    ],
)
def test_verdicts_and_exit_status(curbgate, arguments, reason):
    output = curbgate.run("check", *arguments.split(), *MARKET, "--format", "json", status=1 if reason else 0)
    assert json.loads(output.out)[0]["reason"] == reason


def test_bad_arguments_exit_2(curbgate):
    assert "'abc' is not a price" in curbgate.refusal("check", "BAXH04", "abc", *MARKET)
    assert "--time: 'soon'" in curbgate.refusal("check", "BAXH04", "97.3", *MARKET, "--time", "soon")
    assert "absent.csv: No such file" in curbgate.refusal("check", "BAXH04", "97.3", "--market", "absent.csv")


def test_a_real_day(curbgate):
    market = ("--market", need_external_data("mx/bax-2020-11.csv"))
    for price, status in (("99.215", 1), ("99.22", 0), ("99.23", 0), ("99.235", 1)):
        curbgate.run("check", "BAXM23", price, *market, "--time", "2020-11-02", status=status)
    # The file's last day is a holiday.
    assert "2020-11-10T15:00:00" in curbgate.run("check", "BAXM23", "1", *market, status=1).out
