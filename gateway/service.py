"""A whole gateway process: the FIX server with its feed and HTTP around it, until it is told to stop."""

import asyncio
import gc
import logging
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

from ..session.events import Event
from ..session.market import STATUS_TYPES
from .gateway import Gateway
from .server import Server

Result = TypeVar("Result")
log = logging.getLogger(__name__)


class Service:
    """The running parts. Those that the settings leave out are None."""

    def __init__(self, gateway: Gateway, server: Server) -> None:
        self.gateway = gateway
        self.server = server

    async def until_signalled(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, self.server.stopped.set)
        await self.server.stopped.wait()


@asynccontextmanager
async def serving(gateway: Gateway) -> AsyncIterator[Service]:
    """Start all that the gateway's settings ask for. The gateway is closed on the way out."""
    async with AsyncExitStack() as stack:
        stack.callback(close, gateway)
        server = await stack.enter_async_context(Server(gateway))
        log.info("taking FIX on %s:%d as %s", gateway.settings.fix.host, server.port, gateway.settings.fix.comp_id)
        yield Service(gateway, server)


def close(gateway: Gateway) -> None:
    if gateway.lock >= 0:
        gateway.close()


def load_market(gateway: Gateway, events: Iterable[Event]) -> None:
    """Prices count at once. A halt, resume or phase that is dated later waits for its time."""
    for event in events:
        gateway.apply_event(event, hold=event.type in STATUS_TYPES)
    gateway.flush()


def run(main: Coroutine[Any, Any, Result]) -> Result:
    """On uvloop, where it exists."""
    try:
        import uvloop
    except ImportError:
        factory: Callable[[], asyncio.AbstractEventLoop] = asyncio.new_event_loop
    else:
        factory = uvloop.new_event_loop
    with asyncio.Runner(loop_factory=factory) as runner:
        return runner.run(main)


async def spare_resting_orders(gateway: Gateway) -> None:
    """A full garbage collection walks every open order while orders wait. So it runs only as the day turns."""
    gc.set_threshold(2000, 5, 2**31 - 1)
    gc.enable()
    day = gateway.core.market.day
    while True:
        await asyncio.sleep(10)
        if day != gateway.core.market.day:
            day = gateway.core.market.day
            gc.collect()
