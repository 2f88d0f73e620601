"""Checks a message against its version's tables, and raises Malformed at the first fault."""

import re

from .codec import MAX_DIGITS, MAX_FIELDS, Malformed, Message, RejectReason, to_count
from .dictionary import FORMATS, Dictionary, Layout, Rule
from .times import read_time

FIRST_CUSTOM_TAG = 5000
MAX_GROUP_ENTRIES = 100
MAX_DECIMAL_LENGTH = 40

TEXT, COUNT, INT, DECIMAL, CHAR, BOOLEAN, TIMESTAMP, DATE, MONTH, TIME, WORDS, DATA = range(len(FORMATS))
_MONTH, _DAY = r"\d{4}(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
PATTERNS = {
    DATE: re.compile(_MONTH + _DAY, re.ASCII),
    MONTH: re.compile(rf"{_MONTH}({_DAY}|w[1-5])?", re.ASCII),
    TIME: re.compile(r"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{1,12})?", re.ASCII),
}


class Validator:
    """Only the `types` that we act on have their bodies checked; for the rest, the header is enough to refuse them."""

    def __init__(self, dictionary: Dictionary, types: frozenset[str], strict_tags: bool) -> None:
        self.dictionary = dictionary
        self.layouts = {type: layout for type, layout in dictionary.layouts.items() if type in types}
        self.strict_tags = strict_tags

    def check(self, message: Message) -> None:
        if message.fault is not None:
            raise message.fault
        if len(message.tags) > MAX_FIELDS:
            raise Malformed(RejectReason.OTHER, None, f"more than {MAX_FIELDS} fields")
        layout = self.layouts.get(message.type)
        if layout is not None:
            self.check_fields(message, layout)
        else:
            layout = self.dictionary.envelope
            self.check_envelope(message, layout)
        for tag in layout.required:
            if tag not in message.fields:
                raise Malformed(RejectReason.REQUIRED_TAG_MISSING, tag, f"required tag {tag} is missing")

    def check_envelope(self, message: Message, layout: Layout) -> None:
        for tag, value in message.fields.items():
            if tag in layout.rules:
                check_value(tag, value, layout.rules[tag])
        if message.type not in self.dictionary.types and not message.type.startswith("U"):
            raise Malformed(RejectReason.INVALID_TYPE, None, "invalid MsgType")

    def check_fields(self, message: Message, layout: Layout) -> None:
        # Most messages repeat no tag, in a group or out of one, and then there is nothing to remember.
        seen: set[int] | None = None if len(message.fields) == len(message.tags) else set()
        index, section = 0, 0
        while index < len(message.tags):
            tag = message.tags[index]
            rule = layout.rules.get(tag)
            index += 1
            if rule is None:
                self.check_stranger(tag)
                continue
            check_value(tag, message.values[index - 1], rule)
            if seen is not None:
                if tag in seen:
                    raise Malformed(RejectReason.TAG_REPEATED, tag, f"tag {tag} appears more than once")
                seen.add(tag)
            if rule.section < section:
                raise Malformed(RejectReason.TAG_OUT_OF_ORDER, tag, f"tag {tag} is out of order")
            section = rule.section
            if rule.entry is not None:
                index = self.check_group(message, index, rule.entry)

    def check_stranger(self, tag: int) -> None:
        if tag in self.dictionary.tags:
            raise Malformed(RejectReason.TAG_NOT_IN_MESSAGE, tag, f"tag {tag} does not belong here in this message")
        if self.strict_tags or tag < FIRST_CUSTOM_TAG:
            raise Malformed(RejectReason.INVALID_TAG, tag, f"tag {tag} is not defined")

    def check_group(self, message: Message, index: int, entry: Layout) -> int:
        """`index` is just past the group's count. Returns the index just past its last entry."""
        count_tag, declared = message.tags[index - 1], to_count(message.values[index - 1])
        if not 0 <= declared <= MAX_GROUP_ENTRIES:
            text = f"tag {count_tag} must count from 0 to {MAX_GROUP_ENTRIES} entries"
            raise Malformed(RejectReason.VALUE_INCORRECT, count_tag, text)
        first_tag = next(iter(entry.rules))
        entries: list[set[int]] = []
        while message.tags[index] in entry.rules or message.tags[index] not in self.dictionary.tags:
            tag = message.tags[index]
            rule = entry.rules.get(tag)
            index += 1
            if rule is None:
                self.check_stranger(tag)
                continue
            if tag == first_tag:
                entries.append(set())
            if not entries or tag in entries[-1]:
                text = f"tag {tag} is out of order: each entry of group {count_tag} starts with tag {first_tag}"
                raise Malformed(RejectReason.GROUP_OUT_OF_ORDER, tag, text)
            entries[-1].add(tag)
            check_value(tag, message.values[index - 1], rule)
            if rule.entry is not None:
                index = self.check_group(message, index, rule.entry)
        if len(entries) != declared:
            text = f"tag {count_tag} counts {declared} entries, but {len(entries)} follow"
            raise Malformed(RejectReason.GROUP_COUNT, count_tag, text)
        for tag in entry.required:
            for present in entries:
                if tag not in present:
                    raise Malformed(RejectReason.REQUIRED_TAG_MISSING, tag, f"required tag {tag} is missing")
        return index


def check_value(tag: int, value: str, rule: Rule) -> None:
    if not value:
        raise Malformed(RejectReason.NO_VALUE, tag, f"tag {tag} has no value")
    if not has_format(value, rule.format):
        limit = {COUNT: MAX_DIGITS, INT: MAX_DIGITS, DECIMAL: MAX_DECIMAL_LENGTH}.get(rule.format)
        text = f"tag {tag} is not a valid {FORMATS[rule.format]}" + (f" of at most {limit} digits" if limit else "")
        raise Malformed(RejectReason.FORMAT_INCORRECT, tag, text)
    if rule.values is not None and value not in rule.values and not is_other_spelling(value, rule):
        raise Malformed(
            RejectReason.VALUE_INCORRECT, tag, f"tag {tag} has a value that this FIX version does not define"
        )


def is_other_spelling(value: str, rule: Rule) -> bool:
    """A list of allowed words, or an allowed number with leading zeros."""
    assert rule.values is not None
    if rule.format == WORDS:
        return rule.values.issuperset(value.split(" "))
    return rule.format == INT and str(int(value)) in rule.values


def has_format(value: str, format: int) -> bool:
    if format == TEXT or format == WORDS or format == DATA:
        return True
    if format == COUNT:
        return to_count(value) >= 0
    if format == CHAR:
        return len(value) == 1
    if format == DECIMAL:
        return is_decimal(value)
    if format == TIMESTAMP:
        return read_time(value) >= 0
    if format == INT:
        return to_count(value.removeprefix("-")) >= 0
    if format == BOOLEAN:
        return value in ("Y", "N")
    return PATTERNS[format].fullmatch(value) is not None


def is_decimal(value: str) -> bool:
    """Digits, with at most one point and a leading minus: no plus, comma, space or exponent."""
    digits = points = 0
    for character in value:
        if "0" <= character <= "9":
            digits += 1
        elif character == ".":
            points += 1
    others = len(value) - digits - points
    return 0 < digits <= MAX_DECIMAL_LENGTH and points <= 1 and (others == 0 or (others == 1 and value[0] == "-"))
