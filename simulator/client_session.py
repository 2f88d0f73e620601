"""The participant's side of a FIX session, on simplefix: numbers, heartbeats and resends. No IO."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping

import simplefix

ADMINISTRATIVE = frozenset("012345A")
MAX_KEPT = 100_000  # sent messages kept for resending, and received ones held behind a gap

Pairs = list[tuple[int, str]]


class Reply(Mapping[int, str]):
    """A received message: each tag's first value, as text. `pairs` has every field in order."""

    def __init__(self, pairs: Iterable[tuple[int, str]]) -> None:
        self.pairs = list(pairs)
        self._first: dict[int, str] = {}
        for tag, value in self.pairs:
            self._first.setdefault(tag, value)

    def __getitem__(self, tag: int) -> str:
        return self._first[tag]

    def __iter__(self) -> Iterator[int]:
        return iter(self._first)

    def __len__(self) -> int:
        return len(self._first)

    def __repr__(self) -> str:
        return "|".join(f"{tag}={value}" for tag, value in self.pairs)

    @property
    def type(self) -> str:
        return self.get(35, "")

    @property
    def id(self) -> str:
        """ClOrdID (11)."""
        return self.get(11, "")

    @property
    def text(self) -> str:
        return self.get(58, "")

    @property
    def accepted(self) -> bool:
        """Whether it is an ExecutionReport other than a refusal."""
        return self.type == "8" and self.get(39) != "8"

    @property
    def reason(self) -> str:
        """The code that starts its Text, such as PRICE_ABOVE_BAND, or ''."""
        code, colon, _ = self.text.partition(":")
        return code if colon and code.replace("_", "").isalpha() and code.isupper() else ""


def timestamp() -> str:
    return dt.datetime.now(dt.UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


class ClientSession:
    """Outlives its connections. `deliver` gets each message once, in order; `write` gets bytes to send."""

    def __init__(self, comp_id: str, target: str, version: str, deliver: Callable[[Reply], None]) -> None:
        self.comp_id, self.target, self.version = comp_id, target, version
        self.deliver = deliver
        self.write: Callable[[bytes], None] = lambda data: None
        self.parser = simplefix.FixParser()
        self.held: dict[int, Reply] = {}
        self.reset()

    def reset(self) -> None:
        self.next_sent = self.next_expected = 1
        self.sent: deque[tuple[int, str, Pairs, str]] = deque(maxlen=MAX_KEPT)

    def connect(self, write: Callable[[bytes], None]) -> None:
        self.write, self.parser, self.held = write, simplefix.FixParser(), {}

    def send(self, type: str, pairs: Pairs) -> int:
        number, now = self.next_sent, timestamp()
        data = self.encode(type, number, [(52, now)], pairs)
        self.next_sent += 1
        if type not in ADMINISTRATIVE:
            self.sent.append((number, type, pairs, now))
        self.write(data)
        return number

    def encode(self, type: str, number: int, header: Pairs, body: Pairs) -> bytes:
        message = simplefix.FixMessage()
        head = [(8, self.version), (35, type), (49, self.comp_id), (56, self.target), (34, str(number))]
        for tag, value in head + header + body:
            if "\x01" in value:
                raise ValueError(f"tag {tag} holds the field separator (SOH)")
            message.append_pair(tag, value.encode("utf-8", "surrogateescape"))
        return bytes(message.encode())

    def receive(self, data: bytes) -> None:
        self.parser.append_buffer(data)
        for message in iter(self.parser.get_message, None):
            self.take(Reply((int(tag), value.decode("utf-8", "surrogateescape")) for tag, value in message.pairs))

    def take(self, reply: Reply) -> None:
        number = int(reply[34])
        if reply.type == "4" and reply.get(123) != "Y":
            self.skip_to(int(reply[36]))
        elif number < self.next_expected and reply.type != "5":
            if reply.get(43) != "Y":
                raise ConnectionError(f"the gateway sent number {number} when {self.next_expected} was due")
        else:
            # These three cannot wait behind a gap, or each side would wait for the other.
            if reply.type in ("A", "2", "5"):
                self.act_on(reply)
            if number > self.next_expected and not self.held and reply.type != "5":
                self.send("2", [(7, str(self.next_expected)), (16, "0")])
            if len(self.held) >= MAX_KEPT:
                raise ConnectionError(f"more than {MAX_KEPT} messages are waiting behind a gap")
            self.held[number] = reply
        self.release()

    def release(self) -> None:
        while (reply := self.held.pop(self.next_expected, None)) is not None:
            self.next_expected += 1
            if reply.type == "4":
                self.skip_to(int(reply[36]))
            elif reply.type not in ("A", "2", "5"):
                self.act_on(reply)

    def skip_to(self, following: int) -> None:
        self.next_expected = max(self.next_expected, following)
        self.held = {number: reply for number, reply in self.held.items() if number >= self.next_expected}

    def act_on(self, reply: Reply) -> None:
        if reply.type == "1":
            self.send("0", [(112, reply[112])])
        elif reply.type == "2":
            self.resend(int(reply[7]), min(int(reply[16]) or self.next_sent, self.next_sent - 1))
        elif reply.type != "0" or 112 in reply:
            self.deliver(reply)

    def resend(self, first: int, last: int) -> None:
        for number, type, pairs, sent_at in self.sent:
            if first <= number <= last:
                self.fill_gap(first, number)
                self.write(self.encode(type, number, [(43, "Y"), (52, timestamp()), (122, sent_at)], pairs))
                first = number + 1
        self.fill_gap(first, last + 1)

    def fill_gap(self, first: int, following: int) -> None:
        if first < following:
            now = timestamp()
            self.write(self.encode("4", first, [(43, "Y"), (52, now), (122, now)], [(123, "Y"), (36, str(following))]))
