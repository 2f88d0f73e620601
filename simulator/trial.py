"""One order to a simulator on this machine, for someone who has no FIX client at hand."""

from ..config.errors import InputError
from ..session.prices import parse_order_price
from ..tables import printable
from .client import Client, Reply

COMP_ID = "TRIAL"  # a real gateway has no such participant, and turns it away


async def try_order(
    port: int, target: str, symbol: str, side: str, quantity: int, price: str
) -> tuple[bool, list[str]]:
    """Whether it was accepted, and what happened at once. What does not fill stays in the book."""
    parse_order_price(price)
    if not (symbol and target and (symbol + target).isprintable()):
        raise InputError("the symbol and the CompID must be printable text")
    try:
        async with Client(COMP_ID, port=port, target=target) as client:
            answer = await client.order(symbol, side, quantity, price)
            if not answer.accepted:
                return False, [f"refused: {printable(answer.text)}"]
            lines = [f"accepted: {side} {quantity} {printable(symbol)} at {price}"]
            client.send("1", {112: "end"})  # its answer comes after every immediate fill
            while (reply := await client.receive(lambda reply: reply.id == answer.id or 112 in reply)).type == "8":
                lines.append(describe(reply))
            return True, lines
    except OSError as error:
        raise InputError(f"no simulator took a logon on port {port} ({error}); run `curbgate simulate`") from None


def describe(report: Reply) -> str:
    if 32 not in report:
        return f"cancelled: {printable(report.text)}"
    if report.get(442) == "2":
        return f"  leg: {'buy' if report[54] == '1' else 'sell'} {report[32]} {report[55]} at {report[31]}"
    return f"filled: {report[32]} at {report[31]}, leaving {report[151]}"
