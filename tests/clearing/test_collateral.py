from dataclasses import replace
from fractions import Fraction as F

import pytest

from curbgate.clearing.collateral.securities import Member, Security, Type
from curbgate.clearing.collateral.valuation import Deposit, value_deposits
from curbgate.clearing.collateral.wrong_way import Exposure, OwnProduct, classify, situations
from curbgate.config.errors import InputError

MILLION = 1_000_000
MEMBER = Member(member="Société Exemple Inc.", affiliates=["Example Bank"], cad_per_usd="1.25")
GOOD = Security("S", Type.SHARE, "Acme", (), None, ("TSX",), True, "CAD", F(10), F(1, 2))
BOND = Security(
    "S", Type.GOVERNMENT_DEBT, currency="CAD", price=F(102), haircut=F("0.05"), outstanding=F(1000 * MILLION)
)
OTHERS = {
    security.name: security
    for security in (
        Security("OWN", Type.SHARE, "Example Bank"),
        Security("FAR", Type.SHARE, "Far Corp"),
        Security("OWN.CDR", Type.CDR, "Depositary", underlying="OWN"),
        Security("FAR.CDR", Type.CDR, "Depositary", underlying="FAR"),
        Security("OUR.CDR", Type.CDR, "Example Bank", underlying="FAR"),
        Security("INDEX", Type.INDEX),
        *(Security(f"ON {name}", Type.DERIVATIVE, underlying=name) for name in ("OWN", "OWN.CDR", "FAR.CDR", "INDEX")),
        Security("LOOP", Type.DERIVATIVE, underlying="LOOP"),
    )
}


def valued(security, *deposits):
    return list(value_deposits(deposits or [Deposit("S", F(100))], MEMBER, OTHERS | {"S": security}))


@pytest.mark.parametrize(
    ("change", "failed"),
    [
        ({}, ""),
        ({"exchanges": ("NYSE", "tsx-v")}, ""),
        ({"type": Type.CDR, "underlying": "FAR"}, ""),
        ({"issuer": "Example Banking"}, ""),
        ({"exchanges": ("CSE",)}, "NOT_ON_TSX"),
        ({"cdsx": False}, "NOT_IN_CDSX"),
        ({"currency": "USD"}, "NOT_IN_CAD"),
        ({"price": F("9.999")}, "PRICE_BELOW_10"),
        ({"issuer": "TMX Group Limited"}, "ISSUED_BY_TMX"),
        ({"issuer": "SOCIETE EXEMPLE, INC"}, "ISSUED_BY_MEMBER"),
        ({"guarantors": ("Far Corp, The Example Bank",)}, "GUARANTEED_BY_MEMBER"),
        ({"type": Type.CDR, "underlying": "OWN"}, "CDR_ON_MEMBER"),
        ({"cdsx": False, "price": F(2), "issuer": "Example Bank"}, "NOT_IN_CDSX PRICE_BELOW_10 ISSUED_BY_MEMBER"),
    ],
)
def test_every_failed_test_is_named(change, failed):
    [result] = valued(replace(GOOD, **change))
    assert [finding.code for finding in result.failed] == failed.split()
    assert result.value == (0 if failed else 500)


@pytest.mark.parametrize(
    ("security", "cause"),
    [
        (replace(GOOD, price=None), "price is missing"),
        (replace(GOOD, haircut=None), "haircut is missing"),
        (replace(GOOD, issuer=None), "issuer is missing"),
        (replace(GOOD, type=Type.CDR), "underlying is missing"),
        (replace(GOOD, type=Type.CDR, underlying="GONE"), "GONE has no row"),
        (replace(GOOD, type=Type.DERIVATIVE), "does not cover"),
        (replace(BOND, outstanding=None), "outstanding is missing"),
        (replace(BOND, currency="EUR"), "CAD or USD"),
    ],
)
def test_what_is_missing_is_an_error_and_never_a_zero(security, cause):
    with pytest.raises(InputError, match=cause):
        valued(security)


@pytest.mark.parametrize(
    ("change", "counted", "value"),
    [
        ({}, 100, "96.9"),
        ({"outstanding": F(9000 * MILLION)}, 250, "242.25"),
        ({"outstanding": F(9000 * MILLION), "currency": "USD"}, 200, "242.25"),
        ({"type": Type.TREASURY_BILL}, 400, "387.6"),
    ],
)
def test_government_debt_limit(change, counted, value):
    [result] = valued(replace(BOND, **change), Deposit("S", F(400 * MILLION)))
    assert (result.counted, result.value) == (counted * MILLION, F(value) * MILLION)


def test_accounts_share_the_limit_but_variation_margin_is_outside_it():
    deposits = [Deposit("S", F(70 * MILLION), variation_margin=exempt) for exempt in (True, False, False, False)]
    assert [result.counted / MILLION for result in valued(BOND, *deposits)] == [70, 70, 30, 0]


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("OWN", OwnProduct.SECURITY),
        ("OUR.CDR", OwnProduct.SECURITY),
        ("ON OWN", OwnProduct.DERIVATIVE),
        ("OWN.CDR", OwnProduct.CDR),
        ("ON OWN.CDR", OwnProduct.CDR_DERIVATIVE),
        *((name, None) for name in ("FAR", "FAR.CDR", "ON FAR.CDR", "ON INDEX")),
    ],
)
def test_own_products(name, case):
    assert classify(Exposure(name), MEMBER, OTHERS).case is case


def add_ons(*exposures):
    return [found.add_on for found in situations(classify(exposure, MEMBER, OTHERS) for exposure in exposures)]


def test_right_way_exposure_counts_only_within_its_own_situation():
    exposures = Exposure("OWN", F(100), F(0)), Exposure("OWN", F(0), F(30)), Exposure("ON OWN", F(50), F(80))
    assert add_ons(*exposures, Exposure("FAR", F(999), F(999))) == [70, 0]
    assert add_ons(*(replace(exposure, situation="one") for exposure in exposures)) == [40]


def test_wrong_way_refusals():
    with pytest.raises(InputError, match="row 2: right_way is missing"):
        add_ons(Exposure("OWN", F(1), place="row 2"))
    with pytest.raises(InputError, match="leads back"):
        add_ons(Exposure("LOOP"))
