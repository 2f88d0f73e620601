"""A firm's own tests against a simulated exchange. Needs curbgate, pytest and pytest-asyncio; run with `pytest`."""

import pytest


@pytest.mark.asyncio
@pytest.mark.curbgate(scenario="bust")
async def test_a_refusal_and_a_swept_order(simulated_exchange):
    async with simulated_exchange.client("MYFIRM") as client:
        refused = await client.order("BAXH04", "buy", 5, "97.36")
        assert refused.reason == "PRICE_ABOVE_BAND"
        bid = await client.order("BAXH04", "buy", 5000, "97.35")
        simulated_exchange.advance_to("15:07")  # a bust lowers the band's top to 97.33
        assert (await client.receive({11: bid.id, 39: "4"})).reason == "PRICE_ABOVE_BAND"
