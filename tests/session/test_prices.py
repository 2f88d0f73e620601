from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from curbgate.config.errors import InputError
from curbgate.session.prices import TOO_FINE, format_price, from_decimal, parse_order_price, parse_price


@pytest.mark.parametrize(
    ("text", "price", "written"),
    [
        ("97.3", 97_300_000_000, "97.30"),
        ("95.037", 95_037_000_000, "95.037"),
        ("0097.32000000000000", 97_320_000_000, "97.32"),
        ("97.", 97_000_000_000, "97.00"),
        (".5", 500_000_000, "0.50"),
        ("-0.05", -50_000_000, "-0.05"),
        ("-0", 0, "0.00"),
        ("0.000000001", 1, "0.000000001"),
    ],
)
def test_prices_are_read_exactly_and_written_without_an_exponent(text, price, written):
    assert (parse_price(text), format_price(price)) == (price, written)


@pytest.mark.parametrize(
    "text", ["97,32", "1E2", "+97.32", "", ".", "-", "1_0", " 97", "97\n", "NaN", "٩٧", "9.7.3", "1000000000"]
)
def test_what_is_not_a_plain_number_is_refused(text):
    with pytest.raises(InputError, match="is not a price"):
        parse_order_price(text)


def test_digits_past_the_ninth_are_never_rounded():
    assert parse_order_price("97.32000000000001") == TOO_FINE
    with pytest.raises(InputError, match="more than 9 decimals"):
        parse_price("97.32000000000001")


@pytest.mark.parametrize("text", ["NaN", "Infinity", "1e999999", "1e-999999"])
def test_decimals_that_are_no_price(text):
    with pytest.raises(InputError):
        from_decimal(Decimal(text))


@given(st.integers(-(10**18) + 1, 10**18 - 1))
def test_prices_agree_with_decimal(price):
    assert Decimal(format_price(price)) == Decimal(price).scaleb(-9)
    assert from_decimal(Decimal(price).scaleb(-9)) == price
