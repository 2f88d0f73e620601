"""A real gateway with its HTTP server, in the test's own loop."""

import datetime as dt
import time
from contextlib import AsyncExitStack

import aiohttp
import pytest

from curbgate.config.settings import make_settings
from curbgate.gateway.clock import MarketClock
from curbgate.gateway.gateway import Gateway
from curbgate.gateway.service import load_market, serving
from curbgate.session.calendar import Calendar
from curbgate.session.event_records import parse_event
from curbgate.simulator.client import Client
from tests.gateway.rig import DAY, RESTRICTED


class Served:
    def __init__(self, service, session):
        self.service, self.site, self.session = service, service.http, session
        self.gateway = service.gateway

    async def request(self, method, path, token=..., headers=None, **options):
        """Returns the status and the answer, decoded if it is JSON."""
        token = self.site.token if token is ... else token
        headers = ({"Authorization": f"Bearer {token}"} if token else {}) | (headers or {})
        async with self.session.request(method, self.site.url + path, headers=headers, **options) as response:
            is_json = response.content_type == "application/json"
            return response.status, await (response.json() if is_json else response.text())

    async def get(self, route, **query):
        status, answer = await self.request("GET", f"/api/{route}", params=query)
        assert status == 200, answer
        return answer

    async def post(self, route, **fields):
        return await self.request("POST", f"/api/{route}", json=fields)

    def client(self, name="FIRM1"):
        return Client(name, port=self.service.server.port)


@pytest.fixture
async def start(tmp_path):
    async with AsyncExitStack() as stack:

        async def start(market=DAY, **overrides):
            firms = [{"comp_id": "FIRM1", "max_messages_per_second": 10**6}, {"comp_id": "FIRM2"}]
            tables = {"fix": {"port": 0}, "participants": firms, **overrides}
            settings = make_settings(tables | {"http": {"port": 0, **overrides.get("http", {})}})
            calendar = Calendar(settings.calendar)
            clock = MarketClock(calendar.to_ns(dt.datetime.fromisoformat(RESTRICTED)) - time.time_ns())
            gateway = Gateway(settings, tmp_path / "state", clock)
            load_market(gateway, [parse_event(event, calendar) for event in market])
            service = await stack.enter_async_context(serving(gateway))
            return Served(service, await stack.enter_async_context(aiohttp.ClientSession()))

        start.stop = stack.aclose
        yield start


@pytest.fixture
async def served(start):
    return await start()
