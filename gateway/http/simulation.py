"""What a simulator adds to the API and the console: its clock and an order ticket."""

from typing import NamedTuple, Protocol


class Ticket(NamedTuple):
    """An order from the console. Its texts are printable ASCII; `price` is a plain number, or '' for a market order."""

    id: str
    symbol: str
    side: str  # buy or sell
    quantity: int
    price: str
    time_in_force: str  # day, ioc or gtc


class Simulation(Protocol):
    """Set `service.http.simulation` to one of these. Its methods run on the gateway's loop, outside `Server.call`,
    and raise InputError with a sentence for the user.

    The ticket's requests go through the gateway as the participant `ticket_comp_id`. Their verdicts are read from
    the gateway's own decisions, so those methods only have to send.
    """

    @property
    def ticket_comp_id(self) -> str: ...

    @property
    def speed(self) -> float:
        """Market seconds to a real second. A pause leaves it as it is."""

    @property
    def paused(self) -> bool: ...

    async def set_speed(self, speed: float) -> None: ...
    async def set_paused(self, paused: bool) -> None: ...
    async def jump_to_restricted(self) -> None: ...
    async def place_order(self, ticket: Ticket) -> None: ...
    async def cancel_order(self, id: str, orig_id: str, symbol: str, side: str) -> None: ...
