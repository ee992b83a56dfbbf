"""The clean P&L step: each book's P&L over a block, and with it the jobs for the workers."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tasks.config import CAPITAL_HORIZON
from tasks.job import Job, book_holdings, make_job
from tasks.plan import Block, Plan, after
from tasks.pnl import BASES, FILE_COLUMNS, FRONT_OFFICE_COLUMNS, cleaned, hypothetical
from tasks.store import Store
from tasks.store.merge import Amendment, amend, fills, is_null, match
from tasks.store.rows import Rows, as_numpy


@dataclass(frozen=True)
class Valuation:
    """`pnl` holds the rows as they will stand: published cells are kept unless they are restated."""

    block: Block
    pnl: pa.Table
    jobs: list[Job]


def clean_pnl(plan: Plan, block: Block, store: Store) -> Valuation:
    project = plan.project
    rows, held = Rows("pnl"), {}
    for name, book in plan.books.items():
        valued = np.flatnonzero(book.valued[block.days]) + block.first
        if not len(valued):
            continue
        own = Block(int(valued[0]), int(valued[-1]))
        holdings, standing = book_holdings(plan, name, own)
        held[name] = own, holdings, standing
        days = np.arange(own.first, own.last + 1)
        front_office = project.front_office.get(name)
        amounts = (
            front_office.amounts[days] if front_office else np.full((len(days), len(FILE_COLUMNS)), np.nan)
        )
        rows.add(
            book.valued[days],
            as_of=project.days[days],
            book=name,
            **hypothetical(
                holdings, standing, project.market.doubts, own.first, project.books[name].first_day
            ),
            **cleaned(amounts, book.expects_pnl[days], plan.newest - days),
        )

    pnl = _as_it_will_stand(rows.table(), plan, block, store)
    day = np.searchsorted(project.days, as_numpy(pnl["as_of"]))
    books, figures = as_numpy(pnl["book"]), np.array([as_numpy(pnl[basis]) for basis in BASES])
    jobs = []
    for name, (own, holdings, standing) in held.items():
        by_day = np.full((len(BASES), own.last + 1 - own.first), np.nan)
        by_day[:, day[books == name] - own.first] = figures[:, books == name]
        jobs.append(make_job(plan, name, own, holdings, standing, by_day))
    # The largest first, so that no core is left alone with it at the end.
    return Valuation(block, pnl, sorted(jobs, key=lambda job: -job.holdings.sensitivity.size))


def _as_it_will_stand(computed: pa.Table, plan: Plan, block: Block, store: Store) -> pa.Table:
    published = store.read("pnl", plan.project.date(block.first), plan.project.date(block.last))
    old, new = match("pnl", published, computed)
    amended = amend(published.take(old), computed.take(new), _amendments(plan))
    return pa.concat_tables([amended, computed.take(np.setdiff1d(np.arange(len(computed)), new))])


def _amendments(plan: Plan) -> list[Amendment]:
    def restated(reach: int, columns: tuple[str, ...]) -> Amendment:
        picks = plan.picker(lambda book: after(plan.books[book].restated, reach))
        return Amendment(lambda published, _: picks(published), columns)

    def in_the_file(book: str) -> np.ndarray:
        # A file that no longer reaches back to a day does not erase that day's P&L.
        rows, days = plan.project.front_office.get(book), np.arange(len(plan.project.days))
        return plan.books[book].restated & (days >= (rows.first_day if rows else len(days)))

    picks = plan.picker(in_the_file)
    return [
        fills("hypothetical", ("hypothetical", "status")),
        fills("hypothetical_10d", ("hypothetical_10d",)),
        Amendment(
            lambda old, new: is_null(old, "reported") & ~is_null(new, "front_office"), FRONT_OFFICE_COLUMNS
        ),
        Amendment(lambda published, _: picks(published), FRONT_OFFICE_COLUMNS),
        # The P&L that follows a restated day is of that day's positions.
        restated(1, ("hypothetical", "status")),
        restated(CAPITAL_HORIZON, ("hypothetical_10d",)),
    ]
