"""Carrying fields from one message into another, which may be of another type or FIX version."""

from .codec import LENGTH_TAGS, SOH, Malformed, Message
from .dictionary import BODY, FORMATS, Layout, Rule
from .validation import check_field

# Who a message came through is who its answer goes through.
REVERSED_ROUTE = {50: 57, 57: 50, 142: 143, 143: 142, 115: 128, 128: 115, 116: 129, 129: 116, 144: 145, 145: 144}
DATA_TAGS = {length: data for data, length in LENGTH_TAGS.items()}


def reversed_route(message: Message) -> str:
    """Header fields for the answer, to stand first in its body."""
    route = ""
    for tag, value in message.fields.items():
        if value and tag in REVERSED_ROUTE:
            route += f"{REVERSED_ROUTE[tag]}={value}{SOH}"
    return route


def group_entries(message: Message, count_tag: int, entry: Layout) -> list[dict[int, str]]:
    """The entries of a top-level group, without the groups nested in them."""
    entries: list[dict[int, str]] = []
    if count_tag in message.fields:
        start = message.tags.index(count_tag) + 1
        first_tag = next(iter(entry.rules))
        for index in range(start, end_of_group(message, start, entry)):
            if message.tags[index] == first_tag:
                entries.append({})
            if entries:
                entries[-1].setdefault(message.tags[index], message.values[index])
    return entries


def end_of_group(message: Message, index: int, entry: Layout) -> int:
    while message.tags[index] in entry.rules or message.tags[index] >= 5000:
        rule = entry.rules.get(message.tags[index])
        index += 1
        if rule is not None and rule.entry is not None:
            index = end_of_group(message, index, rule.entry)
    return index


def plainest(value: str, rule: Rule) -> str:
    """We read numbers with leading zeros and times finer than a nanosecond, but QuickFIX does not."""
    if FORMATS[rule.format] == "int":
        return str(int(value))
    return value[: len("20031208-20:10:00.123456789")] if FORMATS[rule.format] == "timestamp" else value


class Carrier:
    """Copies the body fields that `target` allows, less those `left_out`. Groups keep every entry, in order.

    `misfits` lists the tags that the target has, but whose values it does not allow.
    """

    def __init__(self, message: Message, source: Layout, target: Layout, left_out: frozenset[int]) -> None:
        self.message = message
        self.source = source
        self.target = target
        self.left_out = left_out
        self.misfits: list[int] = []

    def body(self) -> str:
        carried = self.carry(3, len(self.message.tags) - 1, self.source, self.target)
        return "".join(carried.values())

    def carry(self, index: int, end: int, source: Layout, target: Layout) -> dict[int, str]:
        carried: dict[int, str] = {}
        while index < end:
            tag, value = self.message.tags[index], self.message.values[index]
            here, there = source.rules.get(tag), target.rules.get(tag)
            index = start = index + 1
            if here is not None and here.entry is not None:
                index = end_of_group(self.message, start, here.entry)
            if here is None or there is None or there.section != BODY or tag in self.left_out or tag in carried:
                continue
            if here.entry is not None and there.entry is not None:
                entries = self.entries(start, index, here.entry, there.entry)
                carried[tag] = f"{tag}={len(entries)}{SOH}{''.join(entries)}" if entries else ""
            elif here.entry is None and there.entry is None and tag not in DATA_TAGS and self.fits(start - 1, there):
                length = f"{LENGTH_TAGS[tag]}={len(value)}{SOH}" if tag in LENGTH_TAGS else ""
                carried[tag] = f"{length}{tag}={plainest(value, there)}{SOH}"
        return carried

    def entries(self, start: int, end: int, source: Layout, target: Layout) -> list[str]:
        first_tag = next(iter(source.rules))
        starts = [index for index in range(start, end) if self.message.tags[index] == first_tag]
        entries = []
        for begin, stop in zip(starts, [*starts[1:], end], strict=False):
            carried = self.carry(begin, stop, source, target)
            if next(iter(target.rules)) in carried:
                entries.append("".join([carried[tag] for tag in target.rules if tag in carried]))
        return entries

    def fits(self, index: int, rule: Rule) -> bool:
        try:
            check_field(self.message, index, rule)
        except Malformed:
            self.misfits.append(self.message.tag_at(index))
            return False
        return True
