"""The [publish] and [notify] sections of the configuration: which runs are refused, and who is told."""

import re
from collections.abc import Iterable
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationInfo, field_validator, model_validator

from almflow.flows.config.codes import CODES
from almflow.flows.config.errors import without_secrets
from almflow.transforms.settings import Settings
from almflow.warehouse.errors import suggestion

ANY_WARNING = "warning"
STORED = "stored"
"""The context in which a published run's configuration is validated. Another version may have had other codes."""

Event = Literal["failed", "late", "limit_breached", "warning", "published"]


def check_codes(codes: Iterable[str]) -> None:
    """A misspelt code would match no finding, and so leave the gate open."""
    for code in codes:
        if code != ANY_WARNING and code not in CODES:
            raise ValueError(
                f"no finding has the code {without_secrets(code)!r}. {suggestion(code, (ANY_WARNING, *CODES))}"
            )


class PublishSettings(Settings):
    """Which findings keep a run from being published."""

    refuse_on: list[str] = []
    """Codes of findings, or ``warning`` for every warning."""
    accept: list[str] = []
    """The exceptions. ``almflow run --accept`` adds to them for one run."""

    @field_validator("refuse_on", "accept", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("refuse_on", "accept")
    @classmethod
    def _known_codes(cls, given: list[str], info: ValidationInfo) -> list[str]:
        if info.context != STORED:
            check_codes(given)
        return given


class NotifySettings(Settings):
    """The webhook, which is off without an address."""

    webhook: str | None = Field(default=None, exclude=True, repr=False)
    """Its address. That often holds a secret, so it is never stored or shown."""
    webhook_variable: str | None = None
    """The environment variable that holds the address, for a file that others may read."""
    on: list[Event] = ["failed", "late", "limit_breached", "warning"]

    @field_validator("webhook")
    @classmethod
    def _address(cls, given: str | None) -> str | None:
        if given is not None and not is_web_address(given):
            raise ValueError("expected an address that starts with https:// or http://, in ASCII and without spaces")
        return given

    @field_validator("webhook_variable")
    @classmethod
    def _name(cls, given: str | None) -> str | None:
        if given is not None and not re.fullmatch(r"[A-Za-z_]\w*", given):
            raise ValueError('expected the name of an environment variable, such as "ALMFLOW_WEBHOOK"')
        return given

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if self.webhook and self.webhook_variable:
            raise ValueError("give either webhook or webhook_variable, not both")
        return self

    @property
    def enabled(self) -> bool:
        return bool(self.webhook or self.webhook_variable)


def is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return bool(re.fullmatch(r"https?://[!-~]+", text) and parts.hostname and parts.port != 0)
    except ValueError:
        return False
