"""Short ways to state securities and margin one account."""

from datetime import date
from fractions import Fraction as F

from curbgate.clearing.margin.book import Account, CapitalTerms, ConversionTerms, NormalMargin, Position, Security
from curbgate.clearing.margin.pairing import lowest_margins
from curbgate.clearing.margin.timing import Horizon

WHEN = Horizon(date(2025, 3, 3), date(2025, 3, 31))
LATER = date(2025, 9, 2)


def security(name, value, normal, terms=None):
    return Security(name, F(value), NormalMargin(*[F(normal)] * 4), terms)


COMMON = security("U", 50, 15)


def capital(value, direct=False, cash=29, redemption=LATER):
    return security("C", value, 20, CapitalTerms("U", F(1), "P", F(1), direct, F(cash), direct, F("49.5"), redemption))


def convertible(direct=True, approved=True, **terms):
    return security("V", 1040, 300, ConversionTerms("U", F(20), direct, approved, **terms))


def warrant(direct=True, **terms):
    return security("W", 11, 50, ConversionTerms("U", F(1), direct, True, payment=F(40), **terms))


def margin(securities, held, client=False, **options):
    positions = [Position(*item) for item in held.items()] if isinstance(held, dict) else held
    account = Account("A", client, tuple(positions))
    [result] = lowest_margins([account], {item.name: item for item in securities}, WHEN, **options)
    return result
