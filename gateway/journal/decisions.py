"""A request and its verdict as one journal payload: fifteen Latin-1 fields with SOH between them."""

from ...session.orders import Request
from ...session.verdicts import Verdict
from ..fix.codec import as_text
from ..primitives import Sheet, put, put_line, put_number, take_bytes
from ..requests import price_of, shared_context

FIELDS = 15


def pack_decision(verdict: Verdict, sheet: "Sheet") -> bytes:
    """FIX values cannot hold SOH. The context does, and so comes last."""
    request = verdict.request
    put_line(sheet, request.type)
    put_line(sheet, request.id)
    put_line(sheet, request.symbol)
    put_line(sheet, request.side)
    if request.quantity is not None:
        put_number(sheet, request.quantity)
    put_line(sheet, "")
    put_line(sheet, request.price_text)
    put_line(sheet, request.orig_id)
    put_line(sheet, request.time_in_force)
    put_number(sheet, request.expires_ns)
    put_line(sheet, "")
    put_line(sheet, request.throttled)
    put_line(sheet, request.unsupported)
    put_line(sheet, as_text(request.unroutable))
    put_line(sheet, str(verdict.reason))
    put_line(sheet, as_text(verdict.text))
    put(sheet, request.context)
    return take_bytes(sheet)


def unpack_decision(payload: bytes) -> tuple[Request, str, str]:
    """The request, and the reason and text of its verdict."""
    fields = payload.decode("latin-1").split("\x01", FIELDS - 1)
    type, id, symbol, side, quantity, price, orig_id, time_in_force, expires_ns = fields[:9]
    request = Request(type, id, symbol, side, int(quantity) if quantity else None, price_of(price) if price else None)
    request.price_text, request.orig_id, request.expires_ns = price, orig_id, int(expires_ns)
    request.time_in_force = shared_context(time_in_force)
    request.throttled, request.unsupported, request.unroutable, reason, text, context = fields[9:]
    request.context = shared_context(context)
    return request, reason, text
