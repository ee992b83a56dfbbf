"""Setting the findings on contracts against their figures."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tasks.portfolio.contract_market import ContractMarket
from tasks.quality.findings import FOR_EVER, Finding, Span
from tasks.quality.price_flags import PriceFlags
from tasks.settings.tables import QualitySettings
from tasks.validate.prices.overrides import Override


def unless_accepted(marks: Iterable[Finding], overrides: Sequence[Override]) -> Iterator[Finding]:
    """The marks, each lasting one cut short at the first `accept` override that is no earlier than it."""
    accepted: dict[str | None, list[int]] = {}
    for override in overrides:
        if override.action == "accept":
            accepted.setdefault(override.instrument, []).append(override.day)
    for mark in marks:
        is_lasting = mark.span.last == FOR_EVER
        accepted_on = [day for day in accepted.get(mark.instrument, ()) if day >= mark.span.start]
        if not (is_lasting and accepted_on):
            yield mark
        elif min(accepted_on) > mark.span.start:
            yield replace(mark, span=Span(mark.span.start, min(accepted_on) - 1))


def contract_flags(
    contracts: ContractMarket,
    marks: Iterable[Finding],
    of_curves: Iterable[tuple[int, Finding]],
    quality: QualitySettings,
) -> PriceFlags:
    """The flags, with a row for each contract as the prices' have for each series.

    The marks `of_curves` each come with the number of the one contract that they touch.
    """
    index = contracts.listed.index
    placed = [*((index[mark.instrument or ""], mark) for mark in marks), *of_curves]
    placed.sort(key=lambda pair: (pair[1].span.start, pair[1].instrument, pair[1].check))
    ordered = [mark for _, mark in placed]
    touching: dict[str, dict[int, list[int]]] = {"info": {}, "warning": {}, "critical": {}}
    for at, (number, mark) in enumerate(placed):
        touching[quality.severity_for(mark)].setdefault(number, []).append(at)
    suspect = {number: np.array(own) for number, own in touching["warning"].items()}
    rejected = {number: np.array(own) for number, own in touching["critical"].items()}
    always_priced = np.broadcast_to(np.int64(0), (len(index), len(contracts.inputs.dates)))
    return PriceFlags(list(index), ordered, always_priced, suspect, rejected)
