"""`curbgate send`."""

from enum import StrEnum
from typing import Annotated

import typer

CONTEXT_SETTINGS = {"ignore_unknown_options": True}  # a spread's price may be negative


class Side(StrEnum):
    buy = "buy"
    sell = "sell"


def command(
    symbol: Annotated[str, typer.Argument(help="Such as BAXH04 or BAXH04-BAXM04.")],
    side: Annotated[Side, typer.Argument(case_sensitive=False)],
    quantity: int,
    price: str,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The simulator's FIX port, on this machine.")] = 9878,
    target: Annotated[str, typer.Option(help="Its CompID.")] = "MX",
) -> None:
    """Send one order to a running simulator, and print what comes back. Exit 0 if accepted, 1 if refused."""
    import asyncio

    from ...simulator.trial import try_order

    accepted, lines = asyncio.run(try_order(port, target, symbol.upper(), side, quantity, price))
    print("\n".join(lines))
    raise typer.Exit(0 if accepted else 1)
