"""Who has asked to be kept up to date, by the id of their request. A subscription ends with its connection."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from ..gateway.links import Link
from ..gateway.members import Member

MAX_SUBSCRIPTIONS = 100  # of one kind, on one connection
SUBSCRIBE, UNSUBSCRIBE = "1", "2"  # SubscriptionRequestType (263); 0 asks only for a snapshot

Terms = TypeVar("Terms")


class Subscriptions(Generic[Terms]):
    def __init__(self) -> None:
        self.by_link: dict[Link, dict[str, Terms]] = {}

    def of(self, member: Member) -> dict[str, Terms]:
        assert member.link is not None
        return self.by_link.setdefault(member.link, {})

    def __iter__(self) -> Iterator[tuple[Member, str, Terms]]:
        for link, subscriptions in list(self.by_link.items()):
            if link.member is None or not link.is_current():
                del self.by_link[link]
            elif link.member.session.state == "active":
                yield from ((link.member, id, terms) for id, terms in subscriptions.items())
