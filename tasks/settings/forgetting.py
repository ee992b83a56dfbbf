"""An entry of `quality.forget`: rows on the record that the inputs are meant to have lost."""

import datetime
from typing import Annotated

from pydantic import field_validator

from tasks.inputs import INPUTS
from tasks.settings.section import AsList, Section, suggestion


class Forgotten(Section):
    """The rows of one input up to a date: all of them, or those of the books or instruments in `names`."""

    input: str
    until: datetime.date
    names: Annotated[tuple[str, ...], AsList] | None = None

    @field_validator("input")
    @classmethod
    def _is_an_input(cls, name: str) -> str:
        if name not in INPUTS:
            raise ValueError(f"{name!r} is no key of [inputs]. {suggestion(name, list(INPUTS))}")
        return name
