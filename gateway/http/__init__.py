"""The operator's side: an HTTP API, Prometheus metrics and the console."""

from contextlib import AbstractAsyncContextManager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..service import Service
    from .site import Site


def running(service: "Service") -> "AbstractAsyncContextManager[Site]":
    """`async with running(service) as site:` serves under the gateway's [http] settings.

    A simulator adds its clock and order ticket by setting `site.simulation`; see simulation.py.
    """
    from .site import serve  # here, so that `curbgate admin` need not load aiohttp

    return serve(service)
