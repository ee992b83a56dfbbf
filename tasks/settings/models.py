"""The models of a configuration, by the names under which they are published."""

from collections.abc import Iterable
from dataclasses import dataclass

import riskmodels
from riskmodels.errors import ModelError
from riskmodels.models.base import Model, Request
from riskmodels.models.blend import DEFAULT_MEMBERS, Blend
from riskmodels.models.by_factor import ByFactor
from tasks.errors import ConfigError
from tasks.settings.config import Config
from tasks.settings.section import suggestion
from tasks.settings.tables import Frequency, ModelVariant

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
    return Request(
        config.confidences, config.horizons, paths=config.risk.paths, multi_day=config.risk.multi_day
    )


def configured_models(config: Config, has_options: bool = False) -> dict[str, NamedModel]:
    """The official models and the challengers. Raises `ConfigError` for anything they cannot give."""
    for name in config.models:
        named_model(config, name)
    models = {name: named_model(config, name) for name in config.model_names}
    if has_options or "option_model" in config.risk.model_fields_set:
        for_options = named_model(config, config.risk.option_model)
        models |= {for_options.name: for_options} if has_options else {}
    if config.intervals and any(each.is_by_factor for each in with_members([models[config.risk.model]])):
        raise ConfigError(
            f"{config.path}: [intervals] are not available for {config.risk.model!r}, which filters by "
            "factor. Take the table out, or choose another model."
        )
    if config.intervals:
        from riskmodels.intervals import supported_horizons

        try:
            settings = config.intervals
            official = models[config.risk.model].model
            supported_horizons(official, settings.method, config.horizons, settings.bias_corrected)
        except ModelError as error:
            raise ConfigError(f"{config.path}: [intervals] with {config.risk.model!r}: {error}") from None
    return models


def is_known(config: Config, name: str) -> bool:
    return name in config.models or name in riskmodels.model_names()


def named_model(config: Config, name: str, inside: tuple[str, ...] = ()) -> NamedModel:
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
        names = options.get("members", DEFAULT_MEMBERS[variant.base])
        if variant.window or variant.refit or not (isinstance(names, list | tuple) and names):
            raise ConfigError(
                f"{config.path}: [models.{name}]: a blend takes a list of model names in `members`, and each "
                "member keeps its own `window` and `refit`."
            )
        members = tuple(named_model(config, str(member), (*inside, name)) for member in names)
        options["members"] = [member.model for member in members]
        window = max(member.window for member in members)
    try:
        model = riskmodels.model(variant.base, **options)
        if not isinstance(model, Blend):
            model.check(request_of(config), window)
    except ModelError as error:
        raise ConfigError(f"{config.path}: model {name!r}: {error}") from None
    if model.has_regressor:
        raise ConfigError(
            f"{config.path}: model {name!r}: a regressor can be given only from Python. Take it out."
        )
    return NamedModel(name, model, window, variant.refit or config.risk.refit, members)
