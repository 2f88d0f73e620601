"""Messages that a gateway sends to itself through the broker's queue, to learn what MQTT does not tell.

An echo that returns shows that all that was published before it has been taken. One that is lost, or finds the queue
nearly full, shows that the broker may have dropped events. The last one is retained, so after a reconnection it shows
whether the broker has gone back to an older save, or another gateway has used this client id.
"""

import json
import re
import time
from collections import deque
from typing import NamedTuple

MAX_OUTSTANDING = 1000
# With an echo at every twentieth of the limit, a queue that filled is still nine tenths full when the next is sent.
ECHOES_PER_QUEUE = 20
NEARLY_FULL = 0.9
_ECHO = re.compile(rb'\{"owner": "(\w{1,32})", "number": "(\d{1,20})"')


class Echo(NamedTuple):
    number: int
    sent_at: float
    taken: int


class Echoes:
    """No IO. `taken` counts QoS 1 messages; `current_at` is when the last echo to return was sent."""

    def __init__(self, owner: str, queue_limit: int) -> None:
        self.owner = owner
        self.queue_limit = queue_limit
        self.outstanding: deque[Echo] = deque(maxlen=MAX_OUTSTANDING)
        self.number = time.time_ns()
        self.last = Echo(0, float("-inf"), 0)
        self.returned = 0
        self.current_at = float("-inf")
        self.taken = 0
        self.base: int | None = None

    def reconnect(self) -> None:
        """The next echo measures all that was queued while we were away, or still unmeasured when we left."""
        if self.base is None:
            self.base = self.outstanding[0].taken if self.outstanding else self.taken
        self.outstanding.clear()

    def is_due(self) -> bool:
        return self.taken - self.last.taken >= self.queue_limit // ECHOES_PER_QUEUE

    def make(self, now: float) -> str:
        self.number += 1
        self.last = Echo(self.number, now, self.taken)
        self.outstanding.append(self.last if self.base is None else Echo(self.number, now, self.base))
        self.base = None
        return json.dumps({"owner": self.owner, "number": str(self.number)})

    def take(self, payload: bytes) -> bool:
        """Returns whether the broker's queue may have overflowed."""
        number = self.number_in(payload)
        if not self.outstanding or not self.outstanding[0].number <= number <= self.number:
            return False
        first = echo = self.outstanding.popleft()
        while echo.number != number:
            echo = self.outstanding.popleft()
        self.returned, self.current_at = number, echo.sent_at
        return echo is not first or self.taken - echo.taken >= self.queue_limit * NEARLY_FULL

    def check_retained(self, payload: bytes) -> str:
        """What the retained echo shows to be wrong, or ''."""
        number = self.number_in(payload)
        if not number:
            return "another gateway has used this client id"
        return "the broker went back to an older save" if number < self.returned else ""

    def number_in(self, payload: bytes) -> int:
        match = _ECHO.match(payload)
        return int(match[2]) if match and match[1] == self.owner.encode() else 0
