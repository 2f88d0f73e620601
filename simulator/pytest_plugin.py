"""The `simulated_exchange` fixture. Every pytest run loads this file, so it imports nothing of ours until asked."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .testing import SimulatedExchange


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "curbgate(scenario=..., seed=..., ...): arguments for simulated_exchange")


@pytest.fixture
def simulated_exchange(request: pytest.FixtureRequest) -> Iterator["SimulatedExchange"]:
    """A fresh simulated exchange in the restricted session. Choose its day with `@pytest.mark.curbgate(...)`."""
    from .testing import SimulatedExchange

    marker = request.node.get_closest_marker("curbgate")
    with SimulatedExchange(*marker.args, **marker.kwargs) if marker else SimulatedExchange() as exchange:
        yield exchange
