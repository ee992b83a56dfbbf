"""Where an input file is, and the options that settle what it leaves ambiguous."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, model_validator


class Source(BaseModel):
    """A path or glob, relative to the configuration file. A bare string stands for `{ path = ... }`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    path: str
    instrument: str | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value
