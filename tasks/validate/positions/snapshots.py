"""Checks on the positions file, and the snapshots that pass them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tasks.errors import DataError
from tasks.ingest import InputTables
from tasks.ingest.holdings.batches import Batch
from tasks.portfolio.books import SENSITIVITIES
from tasks.portfolio.contract_positions import ContractList
from tasks.progress import tracked
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    each_row,
    is_repeated,
    place,
    repeats,
)
from tasks.validate.gate.judging import Gate
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.batch import KEY, BatchFacts, CheckedBatch, check_batch
from tasks.validate.positions.book_names import screen_books
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.desk_rows import RowsByDesk, join_desks
from tasks.validate.positions.stated_values import priced_late
from tasks.validate.sensitivities.rows import Sensitivities, covered_since


def check_positions(
    tables: InputTables,
    days: Dates,
    terms: Terms,
    contracts: ContractList,
    first_priced: Mapping[str, int],
    config: Config,
    gate: Gate,
    sensitivities: Sensitivities | None,
) -> tuple[dict[str, Desk], list[Finding]]:
    """The desks by origin. A bad row rejects its snapshot; one without a date rejects all of its book's."""
    feed = tables.positions
    if not feed.count and (sensitivities is None or sensitivities.positions.empty):
        raise DataError(
            f"{', '.join(feed.digests) or 'The sensitivities file'} holds no positions. Add rows of date, "
            "book, instrument, quantity."
        )
    covered = covered_since(sensitivities, terms, first_priced) if sensitivities else []
    absolute = {name for name, each in terms.listed.items() if each.is_absolute or each.is_contract}
    ever_late = priced_late(sorted(feed.instruments), terms, first_priced, days)

    def checked(batch: Batch) -> CheckedBatch:
        names = set(batch.instruments)
        first = batch.dates[0] if batch.dates else date.min
        facts = BatchFacts(
            sorted(names & absolute),
            sorted(names & tables.prices.indices),
            sorted(names & contracts.index.keys()),
            {name: until for name, until in ever_late.items() if until >= first and name in names},
            config.quality.unmodelled_share,
            [each for each in covered if each[1] in names],
        )
        key = tables.cache.key(batch.key, vars(facts), config.books.model_dump_json())
        return tables.cache.remembered(key, lambda: check_batch(batch, facts, config.books))

    batches = [checked(batch) for batch in tracked(feed.batches, "checking", "batches of positions")]
    findings = _bad_rows(batches, days, contracts, gate) if batches else []
    superseded = [
        replace(each, span=Span(int(np.searchsorted(days, np.datetime64(each.date)))))
        for batch in batches
        for each in batch.superseded
    ]
    desks = join_desks([batch.by_desk for batch in batches], findings, days, contracts)
    given = {}
    if sensitivities:
        by_desk = RowsByDesk.of(sensitivities.positions, contracts.index)
        given = join_desks([by_desk], sensitivities.rejections, days, contracts)
    # A book that has only sensitivities must pass the same test of its name.
    screened, rejections = screen_books(given | desks, days, config.books)
    desks = {origin: desk for origin, desk in screened.items() if origin in desks or origin not in given}
    for origin in given.keys() & screened.keys():
        desks[origin + SENSITIVITIES] = given[origin] if origin in desks else screened[origin]
    desks = dict(sorted(desks.items())) if given else desks
    if sensitivities:
        findings = [*findings, *sensitivities.rejections]
        superseded = [*superseded, *sensitivities.superseded]
    # A finding carries the name that the book had on its day.
    named = [
        replace(
            each,
            subject=replace(each.subject, book=config.books.name_on(each.book or "", each.date or date.min)),
            span=Span(each.day, _last_spoilt(each, desks, days)),
        )
        for each in findings
    ]
    return desks, [*named, *rejections, *superseded]


def _bad_rows(
    batches: Sequence[CheckedBatch], days: Dates, contracts: ContractList, gate: Gate
) -> list[Finding]:
    rows = pd.DataFrame(
        {name: np.concatenate([batch.to_judge[name] for batch in batches]) for name in batches[0].to_judge}
    )
    first = repeats(rows, KEY)
    count = sum(batch.by_desk.places.count for batch in batches)
    verdict = gate.judge("positions", suites.POSITIONS, columns_of(rows), is_repeated(first), count)
    invalid = verdict.rows(PositionCheck.INVALID_POSITION)
    repeated = verdict.rows(PositionCheck.DUPLICATE_POSITION)
    failing = {
        PositionCheck.INVALID_POSITION: invalid,
        PositionCheck.DUPLICATE_POSITION: np.setdiff1d(repeated[first[repeated] >= 0], invalid),
    }
    day = day_of(days, dates_of(rows))
    findings = []
    for check, positions in failing.items():
        for position, row in zip(positions, each_row(rows, positions), strict=True):
            if check == PositionCheck.DUPLICATE_POSITION:
                cause = (
                    f"{row.book} holds {row.instrument} twice on {date_of(row)} (also row "
                    f"{rows['row'].iloc[first[position]]}). Add the two up into one row."
                )
            else:
                cause = _why_invalid(row, contracts)
            known = None if row.date is None else int(day[position])
            subject = Subject.of_positions(row.book, book=row.book, instrument=row.instrument)
            findings.append(Finding(check, f"{place(row)}: {cause}", subject, Span(known), date_of(row)))
    return findings


def _why_invalid(row: Any, contracts: ContractList) -> str:
    if row.problem or row.date is None or row.instrument is None:
        return str(row.problem or "the date or the instrument is empty. Fill it in.")
    if row.needs_value:
        return f"{row.instrument} has returns and no prices, so give its `value`, not its `quantity`."
    if row.instrument in contracts.index:
        return f"{row.instrument} is valued here, so give its `quantity`, not its `value`."
    return f"{row.instrument} has absolute returns, so give its `quantity`, not its `value`."


def _last_spoilt(finding: Finding, desks: Mapping[str, Desk], days: Dates) -> int | None:
    """A bad snapshot holds until the next one."""
    desk = desks.get(finding.subject.desk)
    return None if desk is None or finding.day is None else desk.last_day_of(finding.day, len(days))
