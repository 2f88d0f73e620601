"""A request and its verdict as one journal payload: fifteen fields with SOH between them."""

from ...session.orders import Request
from ...session.verdicts import Verdict
from ..fix.codec import as_text
from ..requests import price_of, shared_context

FIELDS = 15


def pack_decision(verdict: Verdict) -> bytes:
    """FIX values cannot hold SOH. The context does, and so comes last."""
    request = verdict.request
    quantity = "" if request.quantity is None else str(request.quantity)
    text = (
        f"{request.type}\x01{request.id}\x01{request.symbol}\x01{request.side}\x01{quantity}\x01{request.price_text}\x01"
        f"{request.orig_id}\x01{request.time_in_force}\x01{request.expires_ns}\x01{request.throttled}\x01"
        f"{request.unsupported}\x01{as_text(request.unroutable)}\x01{verdict.reason}\x01{as_text(verdict.text)}\x01"
        f"{request.context}"
    )
    return text.encode("utf-8", "replace")


def unpack_decision(payload: bytes) -> tuple[Request, str, str]:
    """The request, and the reason and text of its verdict."""
    fields = payload.decode("utf-8").split("\x01", FIELDS - 1)
    type, id, symbol, side, quantity, price, orig_id, time_in_force, expires_ns = fields[:9]
    request = Request(type, id, symbol, side, int(quantity) if quantity else None, price_of(price) if price else None)
    request.price_text, request.orig_id, request.expires_ns = price, orig_id, int(expires_ns)
    request.time_in_force = shared_context(time_in_force)
    request.throttled, request.unsupported, request.unroutable, reason, text, context = fields[9:]
    request.context = shared_context(context)
    return request, reason, text
