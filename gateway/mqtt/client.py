"""One connection to a broker. All that reaches under aiomqtt's public surface is here."""

import asyncio
import logging
import math
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import aiomqtt
from paho.mqtt.client import MQTTMessage

CONNECT_SECONDS = 5
DISCONNECT_SECONDS = 1
KEEPALIVE_SECONDS = 5
MAX_READS_PER_TURN = 32

# Every failure reaches us as an exception, and is logged once, with its context.
_silent = logging.Logger(__name__, logging.CRITICAL + 1)


class Client(aiomqtt.Client):
    """Adds what a feed that may lose nothing needs: `session_present`, and acknowledging a message after its use.

    Messages go straight to `deliver`, and aiomqtt's unbounded queue stays empty. Calls have no time limit of their
    own: run them beside `until_lost`, which the keep-alive ends. An instance serves for one connection.
    """

    def __init__(self, host: str, port: int, deliver: Callable[[MQTTMessage], None] | None = None, **more: Any) -> None:
        nodelay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        super().__init__(
            host, port, logger=_silent, timeout=math.inf, keepalive=KEEPALIVE_SECONDS, socket_options=nodelay, **more
        )
        self.deliver = deliver
        self.session_present = False
        self.arrivals = 0
        self.ended = False
        self._client.manual_ack_set(True)

    async def __aenter__(self) -> Self:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                return await super().__aenter__()
        except BaseException as error:
            self.abort()
            if isinstance(error, TimeoutError):
                raise aiomqtt.MqttError(f"no answer in {CONNECT_SECONDS} s") from None
            if isinstance(error, UnicodeError):
                raise aiomqtt.MqttError("not a valid host name") from None
            raise

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """After an error the connection is only cut, so that the broker publishes the last will."""
        try:
            if kind is None:
                with suppress(aiomqtt.MqttError, OSError):
                    async with asyncio.timeout(DISCONNECT_SECONDS):
                        await super().__aexit__(None, None, None)
        finally:
            self.abort()

    def abort(self) -> None:
        self.ended = True
        self._client._sock_close()
        for future in (self._connected, self._disconnected):
            if not future.cancel() and not future.cancelled():
                future.exception()  # or asyncio would report it as never retrieved

    async def until_lost(self) -> None:
        await asyncio.wait([self._disconnected])
        raise aiomqtt.MqttError("the connection was lost")

    def send(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> None:
        """Publish without waiting, ahead of whatever is acknowledged next."""
        if not self.ended:
            self._client.publish(topic, payload, qos, retain)

    def acknowledge(self, message: MQTTMessage) -> None:
        if not self.ended:
            self._client.ack(message.mid, message.qos)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.session_present = flags.session_present
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.fail(aiomqtt.MqttError("the broker closed the connection"))

    def fail(self, error: aiomqtt.MqttError) -> None:
        future = self._disconnected if self._connected.done() else self._connected
        if not future.done():
            future.set_exception(error)

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        self.arrivals += 1
        if self.deliver is not None:
            self.deliver(message)

    # These two may be called from the thread that connects. aiomqtt's own versions go on to watch the socket's
    # number even if it has closed meanwhile, and by then that number can be a participant's.

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        if self.ended:
            raise OSError("the attempt was given up")
        self._loop.call_soon_threadsafe(self.watch_reads, sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        self._loop.call_soon_threadsafe(self.watch_writes, sock)

    def watch_reads(self, sock: Any) -> None:
        if sock.fileno() >= 0:
            self._loop.add_reader(sock.fileno(), self.guarded, self.read)
            self._misc_task = self._loop.create_task(self._misc_loop())

    def watch_writes(self, sock: Any) -> None:
        if sock.fileno() >= 0:
            self._loop.add_writer(sock.fileno(), self.guarded, self.write, sock.fileno())

    def write(self, number: int) -> None:
        self._client.loop_write()
        if self._client.socket() is not None and not self._client.want_write():
            self._loop.remove_writer(number)

    def read(self) -> None:
        """paho reads one packet a call, which would starve the feed while orders make each turn of the loop long."""
        for _ in range(MAX_READS_PER_TURN):
            before = self.arrivals
            self._client.loop_read()
            if self.arrivals == before:
                break
        pending = getattr(self._client.socket(), "pending", None)
        if pending is not None and pending():  # bytes that TLS has already taken off the socket wake no reader
            self._loop.call_soon(self.guarded, self.read)

    def guarded(self, action: Callable[..., None], *arguments: int) -> None:
        try:
            action(*arguments)
        except Exception as error:  # paho raises all kinds when the peer is not a broker
            self._client._sock_close()
            self.fail(aiomqtt.MqttError(f"the connection failed: {error!r}"))
