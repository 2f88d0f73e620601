"""How each forwarded order stands with the matching engine."""

from typing import Any

from ..session.orders import Order

STORED = ("live_id", "engine_id", "acknowledged", "sent", "awaited", "cancel_id", "removal", "doubted", "stuck")


class Route:
    def __init__(self, order: Order) -> None:
        self.order = order
        self.live_id = ""  # the ClOrdID by which the engine knows the order
        self.engine_id = ""  # the engine's OrderID
        self.acknowledged = False
        self.sent = 0  # requests so far; numbers our ClOrdIDs
        self.awaited: dict[str, list[Any]] = {}  # ClOrdID -> ["order", "replace" or "cancel", MsgSeqNum]
        self.cancel_id = ""  # the participant's own, while its cancel is pending
        self.removal = ""  # why the gateway is cancelling it, while it is
        self.doubted = False  # a cancel was refused, and not because the order is unknown
        self.stuck = False  # the engine has refused to let it be removed
        self.executions: set[str] = set()  # ExecIDs applied; journalled one by one, with their outcomes

    def awaited_ids(self, kind: str) -> list[str]:
        return [id for id, (awaited_kind, _) in self.awaited.items() if awaited_kind == kind]

    def pack(self) -> list[Any]:
        return [self.order.id, *(getattr(self, name) for name in STORED)]

    def unpack(self, packed: list[Any]) -> None:
        for name, value in zip(STORED, packed[1:], strict=True):
            setattr(self, name, value)


class Routes:
    """By order number. A closed order's route is kept for the day, since a trade can still be corrected."""

    def __init__(self) -> None:
        self.all: dict[int, Route] = {}
        self.in_flight: dict[int, Route] = {}
        self.stuck: dict[int, Route] = {}

    def file(self, route: Route) -> None:
        number, is_open = route.order.number, route.order.status == "open"
        self.all[number] = route
        for index, belongs in ((self.in_flight, bool(route.awaited)), (self.stuck, route.stuck)):
            if belongs and is_open:
                index[number] = route
            else:
                index.pop(number, None)

    def forget_past_days(self) -> None:
        self.all = {
            n: route for n, route in self.all.items() if route.order.account.ids.get(route.order.id) is route.order
        }
