"""Each offset through the whole calculation, on 1,000 shares worth 50,000 with Nu 15,000 and Np 6,000."""

from dataclasses import replace
from datetime import date
from fractions import Fraction as F

import pytest

from curbgate.clearing.margin.book import CallTerms, ConversionTerms, NormalMargin, Position, Reorganization
from curbgate.clearing.margin.timing import horizon
from curbgate.config.errors import InputError
from tests.clearing.books import COMMON, LATER, capital, convertible, margin, security, warrant

PREFERRED = security("P", 20, 6)
CALL = security("K", 600, 9000, CallTerms("U", F(100), F(45), LATER))

CASES = [
    ("7202A 2)", capital(30), {"C": 1000, "U": -1000}, 10_000, None),
    ("7202A 2)", capital(41), {"C": 1000, "U": -1000}, 18_000, 21_000),
    ("7202A 2)", capital(30, direct=True, cash=21), {"C": 1000, "U": -1000}, 7_000, None),
    ("7202A 3)", capital(30), {"C": 1000, "P": 1000, "U": -1000}, 3_500, None),
    ("7202A 3)", capital(46), {"C": 1000, "P": 1000, "U": -1000}, 18_000, 19_500),
    ("7202A 4)", capital(30), {"C": 1000, "K": -10}, 14_000, 9_000),
    ("7202A 5)", capital(30), {"C": -1000, "U": 1000}, 15_000, 13_000),
    ("7202A 5)", capital(41), {"C": -1000, "U": 1000}, 24_000, None),
    ("7202A 6)", capital(30), {"C": -1000, "P": -1000, "U": 1000}, 6_500, None),
    ("7202A 6)", capital(31, direct=True, cash=20), {"C": -1000, "P": -1000, "U": 1000}, 1_000, 7_000),
    ("7227 2)", convertible(), {"V": 50, "U": -1000}, 2_000, None),
    ("7227 2)", convertible(direct=False), {"V": 50, "U": -1000}, 5_000, None),
    ("7227 3)", convertible(usable_from=LATER), {"V": 50, "U": -1000}, 5_000, 8_000),
    ("7227 3)", convertible(usable_from=LATER, direct=False), {"V": 50, "U": -1000}, 8_000, None),
    ("7227 4)", convertible(), {"V": -50, "U": 1000}, 8_000, None),
    ("7228 2)", warrant(), {"W": 1000, "U": -1000}, 1_000, None),
    ("7228 2)", warrant(direct=False), {"W": 1000, "U": -1000}, 4_000, None),
    ("7228 3)", warrant(usable_from=LATER), {"W": 1000, "U": -1000}, 4_000, 7_000),
    ("7228 4)", warrant(), {"W": -1000, "U": 1000}, 7_000, None),
]


@pytest.mark.parametrize("client", [False, True])
@pytest.mark.parametrize(("article", "lead", "held", "printed", "other"), CASES)
def test_worked_figures(article, lead, held, printed, other, client, solver):
    payment = 40_000 if client and article.startswith("7228") else 0
    # Where the triple is held, rule out the pair by making the preferred dear to leave unmatched.
    preferred = security("P", 20, 60) if "P" in held else PREFERRED
    result = margin([COMMON, preferred, CALL, lead], held, client=client)
    [used] = result.used
    assert (used.offset.requirement.article, result.margin, result.unmatched) == (article, printed + payment, ())
    assert (used.other_margin if used.other else None) == (other and other + payment)


def test_the_other_form_can_be_the_one_charged():
    result = margin([COMMON, convertible(usable_from=LATER)], {"V": 50, "U": -1000}, other_forms=True)
    assert (result.margin, result.other_margin) == (8_000, 5_000)


def oldco(effective=date(2025, 3, 31), approved=True):
    plan = Reorganization((("U", F(1, 2)), ("P", F(1, 4))), effective, approved)
    return [COMMON, PREFERRED, replace(security("O", 31, 9), reorganization=plan)]


def test_oldco_against_all_its_successors():
    held = {"O": 2000, "U": -1000, "P": -500}
    assert margin(oldco(), held).margin == 2_000
    for barred in (oldco(approved=False), oldco(date(2025, 4, 1))):
        result = margin(barred, held)
        assert (result.saving, result.barred[0].article) == (0, "7227 5)")
    assert margin(oldco(), {"O": 2000, "U": -1000}).saving == 0
    assert margin(oldco(), {name: -quantity for name, quantity in held.items()}).saving == 0


def test_calls_must_expire_by_redemption():
    held = {"C": 1000, "K": -10}
    assert margin([COMMON, PREFERRED, CALL, capital(30, redemption=date(2025, 9, 1))], held).saving == 0
    with pytest.raises(InputError, match="redemption_date is missing"):
        margin([COMMON, PREFERRED, CALL, capital(30, redemption=None)], held)


def test_twenty_business_days_skip_holidays():
    assert horizon(date(2025, 3, 3)).last_day == date(2025, 3, 31)
    assert horizon(date(2025, 12, 12)).last_day == date(2026, 1, 14)
    assert horizon(date(2025, 12, 12), closed=()).last_day == date(2026, 1, 9)
    with pytest.raises(InputError, match="business days are known"):
        horizon(date(1990, 1, 1))


@pytest.mark.parametrize(
    ("terms", "borrowed_until", "article"),
    [
        ({"usable_from": date(2025, 3, 31)}, None, "7227 2)"),
        ({"usable_from": date(2025, 4, 1)}, None, "7227 3)"),
        ({"approved": False}, None, "7227 3)"),
        ({"approved": False}, LATER, "7227 3)"),
        ({"usable_from": LATER}, LATER, "7227 2)"),
        ({"usable_from": LATER}, date(2025, 9, 1), "7227 3)"),
    ],
)
def test_currently_convertible(terms, borrowed_until, article, solver):
    result = margin([COMMON, convertible(**terms)], [Position("V", 50), Position("U", -1000, borrowed_until)])
    assert [used.offset.requirement.article for used in result.used] == [article]


def test_one_borrow_cannot_serve_two_convertibles(solver):
    second = replace(convertible(usable_from=date(2025, 6, 2)), name="V2")
    held = [Position("V", 50), Position("V2", 50), Position("U", -1000, LATER), Position("U", -1000)]
    assert margin([COMMON, convertible(usable_from=LATER), second], held).margin == 2_000 + 5_000


def test_an_expired_warrant_offsets_nothing():
    assert margin([COMMON, warrant(expiry=date(2025, 2, 28))], {"W": 1000, "U": -1000}).saving == 0


def test_the_same_security_nets_first_and_the_rest_carries_normal_margin():
    result = margin([COMMON, convertible()], [Position("V", 50), Position("U", -1500), Position("U", 200)])
    assert (result.margin, [(rest.security, rest.quantity) for rest in result.unmatched]) == (6_500, [("U", -300)])


def test_an_offset_that_costs_more_than_its_legs_is_left():
    cheap = security("W", 11, 5, ConversionTerms("U", F(1), True, True, payment=F(40)))
    assert margin([COMMON, cheap], {"W": 1000, "U": -1000}, client=True).margin == 20_000


def test_nu_is_for_the_side_and_kind_of_account():
    common = replace(COMMON, normal=NormalMargin(F(10), F(20), F(30), F(40)))
    found = [
        margin([common, convertible(direct=False)], {"V": 50 * side, "U": -1000 * side}, client=client).margin - 2_000
        for client in (False, True)
        for side in (-1, 1)
    ]
    assert found == [4_000, 4_000, 12_000, 8_000]
