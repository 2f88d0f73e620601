"""`curbgate certify`, with clients that should pass it and clients that should not."""

import asyncio
import contextlib

import pytest

from curbgate.simulator.client import Client
from tests.needs import need_module
from tests.quickfix_peers import Initiator
from tests.simulator.command import started


def outcomes(folder):
    lines = (folder / "certification.txt").read_text().splitlines()
    return lines[0], [line[:8].strip() for line in lines[5:11]]


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
def test_stock_quickfix_passes(tmp_path, version):
    need_module("quickfix")
    with started(tmp_path, "certify", "--port", 0) as run, Initiator(tmp_path, run.port, version=version) as firm:
        for step, price in ((3, "97.35"), (4, "97.36"), (5, "97.34")):
            run.wait_for(rf"\n{step}\. .*{price}")
            firm.order(f"STEP{step}", price)
        assert run.wait() == 0, run.output()
    assert outcomes(tmp_path) == ("Result: PASS", ["PASS"] * 6)


async def follow(run, client):
    """All the orders at once, without waiting to be asked, and then wait to be logged out."""
    with contextlib.suppress(ConnectionError):
        await client.log_on()
        for price in ("97.34", "97.36", "97.35"):
            await client.order("BAXH04", "buy", 1, price)
        await client.receive({35: "5"})
    await client.disconnect()
    return await asyncio.to_thread(run.wait)


async def test_our_own_client_passes_and_its_password_stays_out_of_the_report(tmp_path):
    with started(tmp_path, "certify", "--port", 0) as run:
        assert await follow(run, Client(port=run.port, password="hunter2")) == 0, run.output()
    assert "hunter2" not in (tmp_path / "certification.txt").read_text()


async def test_a_client_that_ignores_resend_requests_fails(tmp_path):
    with started(tmp_path, "certify", "--port", 0, "--timeout", 5) as run:
        client = Client(port=run.port)
        client._session.resend = lambda first, last: None
        assert await follow(run, client) == 1
        assert "did not answer our ResendRequest" in run.output()
    assert outcomes(tmp_path) == ("Result: FAIL", ["PASS", "FAIL", *["NOT RUN"] * 4])


async def test_a_client_that_overlooks_a_gap_fails(tmp_path):
    with started(tmp_path, "certify", "--port", 0, "--timeout", 5) as run:
        client = Client(port=run.port)
        client._session.take = client._session.act_on
        assert await follow(run, client) == 1
        assert "sent no ResendRequest" in run.output()


async def test_a_client_that_rejects_the_unasked_cancel_fails(tmp_path):
    with started(tmp_path, "certify", "--port", 0) as run:
        client = Client(port=run.port)
        deliver = client._session.deliver

        def balk(reply):
            if reply.get(150) == "4":
                client.send("j", {45: reply[34], 372: "8", 380: "1", 58: "I asked for no cancel"})
            deliver(reply)

        client._session.deliver = balk
        assert await follow(run, client) == 1
    assert outcomes(tmp_path) == ("Result: FAIL", [*["PASS"] * 4, "FAIL", "NOT RUN"])
