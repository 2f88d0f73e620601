"""Securities and who stands behind them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import TypeVar

from ...config.errors import InputError
from ..settings import Name, Positive, Settings

Value = TypeVar("Value")

TMX_GROUP = ("TMX Group", "Groupe TMX", "TMX")
# Words that come and go from one spelling of a company's name to the next.
FORMALITIES = frozenset(
    ("the", "and", "inc", "incorporated", "ltd", "ltee", "limited", "limitee", "corp", "corporation", "co", "company")
)


class Type(StrEnum):
    SHARE = "share"
    UNIT = "unit"
    CDR = "cdr"
    GOVERNMENT_DEBT = "government_debt"
    TREASURY_BILL = "treasury_bill"
    DERIVATIVE = "derivative"
    # Held as positions or underlying them, never valued as collateral. An index, or a rate, has no issuer.
    BOND = "bond"
    INDEX = "index"


def name_key(name: str) -> str:
    """Missing a match would accept a member's own share, so names are matched loosely."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    words = re.findall(r"\w+", letters)
    return "".join(word for word in words if word not in FORMALITIES) or letters


def _among(name: str, names: Iterable[str]) -> bool:
    """A comma may part two companies or stand inside one's name, so both readings are tried."""
    return not set(map(name_key, names)).isdisjoint(map(name_key, (name, *name.split(","))))


class Member(Settings):
    """The clearing member, as MEMBER.toml states it."""

    member: Name
    affiliates: tuple[Name, ...] = ()
    tmx_group: tuple[Name, ...] = ()
    cad_per_usd: Positive | None = None

    def owns(self, name: str) -> bool:
        return _among(name, (self.member, *self.affiliates))

    def is_tmx_group(self, name: str) -> bool:
        return _among(name, (*TMX_GROUP, *self.tmx_group))


@dataclass(frozen=True)
class Security:
    """A share that is listed only as what a receipt stands on needs just its issuer, so most fields may be None."""

    name: str
    type: Type
    issuer: str | None = None
    guarantors: tuple[str, ...] = ()
    underlying: str | None = None
    exchanges: tuple[str, ...] | None = None
    cdsx: bool | None = None
    currency: str | None = None
    price: Fraction | None = None
    haircut: Fraction | None = None
    outstanding: Fraction | None = None
    place: str = ""

    def need(self, field: str, value: Value | None) -> Value:
        if value is None:
            raise self.error(f"{field} is missing")
        return value

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}, {self.name}: {cause}" if self.place else f"{self.name}: {cause}")

    def behind(self, securities: Mapping[str, "Security"]) -> "Security":
        """The security that a receipt or a derivative stands on."""
        name = self.need("underlying", self.underlying)
        if name not in securities:
            raise self.error(f"underlying {name} has no row among the securities, so its issuer is unknown")
        found = securities[name]
        if self.type is Type.CDR and found.type in (Type.CDR, Type.DERIVATIVE):
            raise self.error(f"underlying {name} is a {found.type}, and a receipt stands on a share")
        return found

    @property
    def issued_by(self) -> str:
        return self.need("issuer", self.issuer)
