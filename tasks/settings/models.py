"""The models of a configuration, by the names under which they are published."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import riskmodels
from riskmodels.errors import ModelError
from riskmodels.models.base import Model, Request
from riskmodels.models.blend import DEFAULT_MEMBERS, Blend
from riskmodels.models.by_factor import ByFactor
from tasks.errors import ConfigError
from tasks.settings.config import Config
from tasks.settings.section import suggestion
from tasks.settings.tables import Frequency, IntervalSettings, ModelVariant

SHORTEST_HISTORY = 250


@dataclass(frozen=True)
class NamedModel:
    """A model with its name, window and refit schedule.

    A blend's `members` run under their own names, so that it combines the very figures that they publish.
    """

    name: str
    model: Model
    window: int
    refit: Frequency
    members: tuple["NamedModel", ...] = ()

    @property
    def shortest_history(self) -> int:
        return min(self.window, SHORTEST_HISTORY)

    @property
    def is_by_factor(self) -> bool:
        return isinstance(self.model, ByFactor)


def with_members(models: Iterable[NamedModel]) -> list[NamedModel]:
    """These models, and the members of the blends among them."""
    return [each for named in models for each in (named, *with_members(named.members))]


def request_of(config: Config) -> Request:
    """The figures that every model is asked for."""
    return Request(
        config.confidences, config.horizons, paths=config.risk.paths, multi_day=config.risk.multi_day
    )


def configured_models(config: Config, has_options: bool = False) -> dict[str, NamedModel]:
    """The official models and the challengers. Raises `ConfigError` for anything they cannot give."""
    # A model that the user has written down is checked even if nothing runs it.
    for name in config.models:
        named_model(config, name)
    models = {
        name: named_model(config, name) for name in (*config.model_names, *config.risk.book_models.values())
    }
    if has_options:
        models[config.risk.option_model] = named_model(config, config.risk.option_model)
    elif "option_model" in config.risk.model_fields_set:
        named_model(config, config.risk.option_model)
    if config.intervals:
        _check_gives_intervals(config, config.intervals, models[config.risk.model])
    return models


def _check_gives_intervals(config: Config, settings: IntervalSettings, official: NamedModel) -> None:
    from riskmodels.intervals import supported_horizons

    if any(each.is_by_factor for each in with_members([official])):
        raise ConfigError(
            f"{config.path}: [intervals] are not available for {official.name!r}, which filters by "
            "factor. Take the table out, or choose another model."
        )
    try:
        supported_horizons(official.model, settings.method, config.horizons, settings.bias_corrected)
    except ModelError as error:
        raise ConfigError(f"{config.path}: [intervals] with {official.name!r}: {error}") from None


def is_known(config: Config, name: str) -> bool:
    return name in config.models or name in riskmodels.model_names()


def named_model(config: Config, name: str, inside: tuple[str, ...] = ()) -> NamedModel:
    """The model of this name, from `[models]` or the catalogue. `inside` has the blends that it is in."""
    if name in inside:
        raise ConfigError(f"{config.path}: the blend {name!r} is one of its own members. Take it out.")
    if not is_known(config, name):
        known = [*config.models, *riskmodels.model_names()]
        raise ConfigError(
            f"{config.path}: unknown model {name!r}. {suggestion(name, known)} See `tailrun models`."
        )
    variant = config.models.get(name) or ModelVariant(base=name)
    options = dict(variant.model_extra or {})
    window = variant.window or config.risk.window
    members: tuple[NamedModel, ...] = ()
    if variant.base in DEFAULT_MEMBERS:
        names = _member_names(config, name, variant)
        members = tuple(named_model(config, member, (*inside, name)) for member in names)
        options["members"] = [member.model for member in members]
        window = max(member.window for member in members)
    try:
        model = _checked_model(variant.base, options, config, window)
    except ModelError as error:
        raise ConfigError(f"{config.path}: model {name!r}: {error}") from None
    refit = variant.refit or config.risk.refit
    return NamedModel(name=name, model=model, window=window, refit=refit, members=members)


def _member_names(config: Config, name: str, blend: ModelVariant) -> list[str]:
    names = (blend.model_extra or {}).get("members", DEFAULT_MEMBERS[blend.base])
    if blend.window or blend.refit or not (isinstance(names, list | tuple) and names):
        raise ConfigError(
            f"{config.path}: [models.{name}]: a blend takes a list of model names in `members`, and each "
            "member keeps its own `window` and `refit`."
        )
    return [str(member) for member in names]


def _checked_model(base: str, options: dict[str, Any], config: Config, window: int) -> Model:
    """A catalogue model with these options. Raises `ModelError` unless a run can use it."""
    model = riskmodels.model(base, **options)
    if not isinstance(model, Blend):  # whose members are checked, each on its own window
        model.check(request_of(config), window)
    if model.has_regressor:
        raise ModelError("a regressor can be given only from Python. Take it out.")
    return model
