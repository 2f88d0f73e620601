"""An adjustment, with its cash and equalisation, keeps a position's value to within the stated rounding."""

from dataclasses import replace
from fractions import Fraction as F

from hypothesis import assume, given
from hypothesis import strategies as st

from curbgate.clearing.adjust import events
from curbgate.clearing.adjust.chain import adjust
from curbgate.clearing.adjust.contract import Deliverable, Kind
from curbgate.clearing.adjust.exercise import flows
from tests.clearing.positions import position

HALF_CENT = F(1, 200)


def prices(least=100, most=50_000):
    return st.integers(least, most).map(lambda cents: F(cents, 100))


@st.composite
def positions(draw):
    """Fresh from listing, or already adjusted: fewer shares than the multiplier, and frozen cash."""
    multiplier = draw(st.sampled_from([100, 133, 1000]))
    unit, cash = draw(st.just((multiplier, 0)) | st.tuples(st.integers(10, multiplier), prices()))
    deliverable = Deliverable((("shares", F(unit)),)).plus_cash("", F(cash))
    contracts = draw(st.integers(-50, 50).filter(bool))
    return position(draw(prices(1000)), draw(st.sampled_from(Kind)), multiplier, contracts, deliverable)


def worth(series, **spots):
    """What the position would gain if it were settled at these prices."""
    side = flows(series, long=True)
    return series.contracts * (side.net_cash + sum(spots[name] * size for name, size in side.shares.items()))


def adjusted(series, event):
    return adjust([series], [event])[0].after


def strike_rounding(series):
    return abs(series.contracts) * series.multiplier * HALF_CENT


@given(positions(), prices(), st.integers(2, 20))
def test_whole_split(series, spot, factor):
    after = adjusted(series, events.Split(new=factor, old=1))
    assert abs(worth(after, shares=spot / factor) - worth(series, shares=spot)) <= strike_rounding(after)


@given(positions(), prices(), st.integers(2, 20), st.integers(1, 30))
def test_uneven_split(series, spot, old, more):
    factor = F(old + more, old)
    assume(factor.denominator > 1)
    after = adjusted(series, events.Split(new=old + more, old=old))
    # Rounding the unit down gives up a fraction of a share, and the part of the strike that would have bought it.
    dropped = series.deliverable.unit * factor - after.deliverable.unit
    gain_per_share = (spot - series.price * series.multiplier / series.deliverable.unit) / factor
    given_up = series.contracts * dropped * gain_per_share * (-1 if series.kind is Kind.PUT else 1)
    multiplier_rounding = abs(series.contracts) * series.price * F(1, 20_000)
    assert 0 <= dropped < 1
    change = worth(after, shares=spot / factor) + given_up - worth(series, shares=spot)
    assert abs(change) <= strike_rounding(after) + multiplier_rounding


@given(positions(), prices(), st.integers(1, 5), st.integers(1, 300))
def test_reverse_split(series, spot, new, more):
    later = spot * (new + more) / new
    after = adjusted(series, events.Split(new=new, old=new + more, fraction_price=later))
    assert abs(worth(after, shares=later) - worth(series, shares=spot)) <= abs(series.contracts) * HALF_CENT


@given(positions(), prices(1000), st.integers(200, 9000), st.sampled_from(["price", "package"]))
def test_special_dividend(series, spot, mills, method):
    amount = F(mills, 1000)
    series = replace(series, listed_unit=F(100))
    after = adjusted(series, events.SpecialDividend(amount=amount, cad_per_usd="1.4", method=method))
    allowed = strike_rounding(after) if method == "price" else abs(series.contracts) * HALF_CENT
    assert abs(worth(after, shares=spot - amount) - worth(series, shares=spot)) <= allowed


@given(positions(), prices(10_000), prices(100, 5000), st.integers(1, 30))
def test_package_then_cash_out(series, spot, spun, old):
    part = {"security": "NEW", "new": 1, "old": old, "fraction_price": spun}
    packaged = adjusted(series, events.Distribution(method="package", receives=[part]))
    cashed = adjusted(packaged, events.CashOut(security="NEW", price=spun))
    kept = worth(packaged, shares=spot - spun / old, NEW=spun)
    assert abs(kept - worth(series, shares=spot)) <= abs(series.contracts) * HALF_CENT
    assert worth(cashed, shares=spot - spun / old) == kept


@given(prices(2000), prices(100, 2000), prices(), prices(0, 5000), st.integers(-50, 50), st.integers(0, 4))
def test_ratio_method(parent, spun, strike, premium, contracts, lot_decimals):
    series = position(strike, contracts=contracts, settlement=premium)
    quotes = {"parent": {"price": parent}, "spun_off": {"price": spun}}
    [result] = adjust([series], [events.SpinOff(new=1, old=5, lot_decimals=lot_decimals, **quotes)])
    # Share and strike both shrink by the ratio, so the premium does too.
    ratio, lot = 1 - spun / (5 * parent), result.after.multiplier
    change = contracts * premium * (ratio * lot - 100) + result.equalisation
    ratio_rounding = F(1, 200_000)
    assert abs(change) <= abs(contracts) * (HALF_CENT + premium * lot * ratio_rounding)
    assert abs(result.after.strike - strike * ratio) <= HALF_CENT + strike * ratio_rounding
