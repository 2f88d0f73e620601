"""Reads a request's query or JSON body into a model, with faults named by the client's own keys."""

import asyncio
import json
from typing import TypeVar

from aiohttp import web
from pydantic import BaseModel, ConfigDict, ValidationError

from ...config.errors import InputError
from ...config.settings import explain
from .guard import Refusal

MAX_BODY_BYTES = 16_384
BODY_SECONDS = 10


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Body(BaseModel):
    """Strict, so that a price can never arrive as a float."""

    model_config = ConfigDict(extra="forbid", strict=True)


Model = TypeVar("Model", bound=BaseModel)


def query(request: web.Request, model: type[Model]) -> Model:
    return validated(dict(request.query), model)


async def body(request: web.Request, model: type[Model]) -> Model:
    try:
        async with asyncio.timeout(BODY_SECONDS):
            fields = json.loads(await request.read() or b"{}")
    except web.HTTPRequestEntityTooLarge:
        raise Refusal(413, f"a body may have {MAX_BODY_BYTES} bytes") from None
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Refusal(408, f"the body did not arrive whole within {BODY_SECONDS} seconds") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not isinstance(fields, dict):
        raise InputError("the body must be a JSON object")
    return validated(fields, model)


def validated(fields: object, model: type[Model]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InputError(explain(error)) from None
