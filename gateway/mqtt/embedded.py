"""The embedded amqtt broker, on loopback, for trials and tests."""

import asyncio
import logging
import os
import socket
from contextlib import suppress
from typing import Any, Self

from amqtt.broker import Broker

from ...config.errors import InputError

MAX_CONNECTIONS = 256
CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        """amqtt would greet each new client with the retained messages of every other client's subscriptions."""
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class EmbeddedBroker:
    """It keeps nothing for a client that is away, so nobody is let in on `port` before `open`.

    Until then only the gateway connects, on `inner_port`, and no event can be published before it has subscribed.
    """

    def __init__(self, host: str, port: int) -> None:
        self.host = host
        self.port = port
        self.inner_port = 0
        self.doors: list[asyncio.Server] = []
        self.visitors: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def __aenter__(self) -> Self:
        for name in ("amqtt", "transitions"):  # they warn of every client that leaves
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.socket = listen(self.host, self.port)
        self.port = self.socket.getsockname()[1]
        self.broker = _Broker(dict(CONFIG))
        await self.broker.start()
        inner = listen(self.host, 0)
        self.inner_port = inner.getsockname()[1]
        self.doors.append(await asyncio.start_server(self.admit, sock=inner))
        return self

    async def open(self) -> None:
        self.doors.append(await asyncio.start_server(self.admit, sock=self.socket))

    async def __aexit__(self, *_: object) -> None:
        for door in self.doors:
            door.close()
        self.socket.close()
        for writer in self.visitors:
            writer.close()
        if visits := list(self.visitors.values()):
            await asyncio.wait(visits, timeout=1)
        for writer, visit in list(self.visitors.items()):
            writer.transport.abort()
            visit.cancel()
        await asyncio.gather(*visits, return_exceptions=True)
        await self.broker.shutdown()

    def admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self.visitors) >= MAX_CONNECTIONS:
            writer.close()
        else:
            self.visitors[writer] = asyncio.create_task(self.visit(reader, writer))

    async def visit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(Exception):  # whatever a client that does not speak MQTT 3.1.1 sets off ends only its visit
                writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                await self.broker.stream_connected(reader, writer, "default")
        finally:
            writer.close()
            del self.visitors[writer]


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(
            f"mqtt: the embedded broker cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}. In a --config "
            "file, give [mqtt] another port, or leave out `embedded` to use a broker that is already there"
        ) from None
