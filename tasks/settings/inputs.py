"""The `[inputs]` table of `tailrun.toml`, which has a key for each declared kind of input."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, create_model, model_validator

from tasks.inputs import INPUTS, POSITIONS, SENSITIVITIES, InputKind
from tasks.settings.section import AsList, Section
from tasks.settings.sources import Source

_AnySources = Annotated[tuple[Source, ...], AsList]
_SomeSources = Annotated[_AnySources, Field(min_length=1)]


class _Inputs(Section):
    @model_validator(mode="after")
    def _has_books(self) -> Self:
        if not (self.sources_of(POSITIONS) or self.sources_of(SENSITIVITIES)):
            raise ValueError("`positions` is required. Name the file that says what the books hold.")
        return self

    def sources_of(self, kind: InputKind) -> tuple[Source, ...]:
        """Where an input is. Nowhere, if the configuration leaves it out."""
        return getattr(self, kind.name) or ()

    @property
    def every_source(self) -> list[Source]:
        return [source for _, sources in self for source in sources or ()]


def settings_for(kinds: Iterable[InputKind]) -> type[_Inputs]:
    keys: dict[str, Any] = {kind.name: _type_and_default(kind) for kind in kinds}
    return create_model("InputSettings", __base__=_Inputs, __module__=__name__, **keys)


def _type_and_default(kind: InputKind) -> tuple[Any, Any]:
    if kind.is_required:
        return _SomeSources, Field(description=kind.meaning)
    if kind is POSITIONS:
        # The record of a run without positions has an empty list, and `verify` reads that back.
        return _AnySources, Field((), description=kind.meaning)
    return _SomeSources | None, Field(None, description=kind.meaning)


if TYPE_CHECKING:
    InputSettings = _Inputs
else:
    InputSettings = settings_for(INPUTS.values())
