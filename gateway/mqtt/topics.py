"""Topic names. A symbol or CompID is always exactly one level, whatever it holds."""

import re
from urllib.parse import quote, unquote

_UNSAFE = re.compile(r"[%/+#]|[^ -~]")


def to_level(text: str) -> str:
    return _UNSAFE.sub(lambda match: quote(match[0], safe="", errors="replace"), text)


def from_level(level: str) -> str:
    return unquote(level)


class Topics:
    """The attributes that end in a slash are followed by a level."""

    def __init__(self, prefix: str) -> None:
        self.market = f"{prefix}/market/"
        self.bands = f"{prefix}/bands/"
        self.decisions = f"{prefix}/decisions/"
        self.gateways = f"{prefix}/gateways/"
        self.status = f"{prefix}/status"
