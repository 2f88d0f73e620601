"""The stored values that recovery keeps without using them. A wrong one must be refused then, not fail hours later."""

from typing import Annotated

from pydantic import BaseModel, Field, StrictStr, TypeAdapter

from .folder import FILE_NAME

Count = Annotated[int, Field(strict=True, ge=0, lt=2**63)]
FileName = Annotated[str, Field(pattern=f"^{FILE_NAME.pattern}$")]
NEXT_NUMBERS = TypeAdapter(tuple[Count, Count])


class StoreShape(BaseModel):
    next_in: Count
    next_out: Count
    spans: list[tuple[Count, Count, FileName, Count]]
    mailbox: list[StrictStr]


class StateShape(BaseModel):
    """A snapshot, but for its market, orders and routes, which are rebuilt at once."""

    instance: StrictStr
    run: Count
    stores: dict[str, StoreShape]
    decision_counts: dict[str, Count]
