"""The feed's side: publishes market events, for the demo, the simulator and tests."""

import asyncio
import json
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any, Self

from .client import Client
from .topics import Topics, to_level

MAX_EVENTS_PER_MESSAGE = 500
CONFIRM_SECONDS = 30


class Publisher:
    """`async with Publisher(port=1883) as feed:`. `options` are aiomqtt's. It does not reconnect."""

    def __init__(self, host: str = "127.0.0.1", port: int = 1883, prefix: str = "curbgate", **options: Any) -> None:
        self.client = Client(host, port, **options)
        self.topics = Topics(prefix)

    async def __aenter__(self) -> Self:
        await self.client.__aenter__()
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        await self.client.__aexit__(kind)

    async def publish(self, records: Iterable[Mapping[str, Any]]) -> None:
        """In order, at QoS 1. Returns once the broker has them all; raises MqttError or TimeoutError otherwise."""
        for symbol, run in groupby(records, key=lambda record: record["symbol"]):
            events = [dict(record) for record in run]
            for start in range(0, len(events), MAX_EVENTS_PER_MESSAGE):
                payload = json.dumps(events[start : start + MAX_EVENTS_PER_MESSAGE], default=str)
                async with asyncio.timeout(CONFIRM_SECONDS):
                    await self.client.publish(self.topics.market + to_level(symbol), payload, qos=1)
