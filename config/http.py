"""Settings for the operator's API and console."""

from typing import Self

from pydantic import model_validator

from .exchange import Table
from .links import Port, ServerTls


class HttpSettings(Table):
    host: str = "127.0.0.1"
    port: Port = 8080
    token_env: str | None = None
    # A second token, which may look but not act: for Prometheus, or a screen on the wall.
    read_token_env: str | None = None
    # The DNS names by which it is reached. Addresses, `host` and localhost need no listing.
    names: tuple[str, ...] = ()
    tls: ServerTls | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tls and self.tls.client_ca:
            raise ValueError("tls.client_ca is for FIX; HTTP clients show a token")
        return self
