"""What one connection has yet to write, in order. A resend stands in the queue unread until its turn comes."""

from collections import deque
from collections.abc import Callable, Iterator

MAX_QUEUED_RESENDS = 16
PIECE_STEPS = 256


class Outbox:
    """`size` counts the queued messages' bytes. `closing` says why the connection is to end once they are written.

    `wake` is called when there is something new for the connection to do.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self.wake = wake
        self.ready: list[bytes] = []
        self.resends: deque[tuple[Iterator[bytes], list[bytes]]] = deque()  # each with the messages behind it
        self.size = 0
        self.closing = ""

    def add(self, raw: bytes) -> None:
        if not self.size:
            self.wake()
        self.size += len(raw)
        if self.resends:
            self.resends[-1][1].append(raw)
        else:
            self.ready.append(raw)

    def add_resend(self, messages: Iterator[bytes]) -> None:
        self.resends.append((messages, []))
        self.wake()

    def close(self, why: str) -> None:
        self.closing = self.closing or why
        self.wake()

    def drop_resends(self) -> None:
        while self.resends:
            self.ready += self.resends.popleft()[1]

    def read_piece(self, enough_bytes: int) -> int:
        """Move the first resend on by a bounded amount of work. Returns how many messages it looked at."""
        messages, behind = self.resends[0]
        enough_size = self.size + enough_bytes
        for steps in range(1, PIECE_STEPS + 1):
            raw = next(messages, None)
            if raw is None:
                self.ready += behind
                self.resends.popleft()
                return steps
            self.ready.append(raw)
            self.size += len(raw)
            if self.size >= enough_size:
                return steps
        return PIECE_STEPS

    def take(self) -> bytes:
        data = b"".join(self.ready)
        self.ready.clear()
        self.size -= len(data)
        return data
