"""The series that scenarios name, which are needed though no book may hold them."""

from collections.abc import Iterator, Mapping

from tasks.portfolio.contract_terms import currency_series, curve_series
from tasks.quality.checks import RunCheck
from tasks.quality.findings import EACH_RUN, Finding, Subject
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES, currency_pair
from tasks.settings.scenarios import SHOCK_CLASSES
from tasks.validate.gate.input_rows import did_you_mean
from tasks.validate.instruments.terms import Terms


def shocked_series(config: Config, terms: Terms, first_priced: Mapping[str, int]) -> set[str]:
    names = set(map(currency_series, shocked_currencies(config, terms, first_priced)))
    for scenario in config.scenarios.values():
        for name in (*(scenario.shocks or ()), *scenario.regressors):
            if curve := config.curve_of_shock(name):
                names.add(curve_series(curve))
            if _is_priced(name, terms, first_priced):
                names.add(name)
    return names


def shocked_currencies(config: Config, terms: Terms, first_priced: Mapping[str, int]) -> set[str]:
    """The foreign currencies whose history a regression needs, as it names them and no series of theirs."""
    codes = set[str]()
    for scenario in config.scenarios.values():
        for name in (*(scenario.shocks or ()), *scenario.regressors):
            is_priced = _is_priced(name, terms, first_priced)
            if scenario.others == "regression" and not is_priced:
                codes |= CURRENCIES.intersection(currency_pair(name) or [name])
    return codes - {config.base_currency}


def is_known_shock(name: str, config: Config, is_priced: bool) -> bool:
    return bool(
        is_priced
        or name in SHOCK_CLASSES
        or name in CURRENCIES
        or currency_pair(name)
        or config.curve_of_shock(name)
    )


def unknown_shocks(config: Config, terms: Terms, first_priced: Mapping[str, int]) -> Iterator[Finding]:
    for scenario, settings in config.scenarios.items():
        for name in settings.shocks or ():
            if not is_known_shock(name, config, _is_priced(name, terms, first_priced)):
                nearest = did_you_mean(name, [*first_priced, *SHOCK_CLASSES, *config.curves])
                message = (
                    f"The scenario {scenario!r} shocks {name!r}, which is no series, curve, currency or risk "
                    f"class.{nearest}"
                )
                yield Finding(RunCheck.UNKNOWN_SHOCK, message, Subject.of_run(), EACH_RUN)


def _is_priced(name: str, terms: Terms, first_priced: Mapping[str, int]) -> bool:
    return name in first_priced and terms[name].needs_prices
