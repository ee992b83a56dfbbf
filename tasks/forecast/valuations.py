"""The rows of `valuations` and `key_rates`: what a book's contracts are worth, and what moves them."""

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.forecast.job import Job
from tasks.store.row_builder import RowBuilder

_BASIS_POINT = 1e-4


class Valuations:
    """The rows of both tables, collected a day at a time."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.rows = RowBuilder("valuations")
        self.key_rates = RowBuilder("key_rates")

    def add(self, day: int) -> None:
        job = self.job
        holdings = self.job.holdings
        book = holdings.positions(day).contracts
        shortest_window = min(job.withheld)
        if book is None or job.cause_withheld(shortest_window, day):
            return
        held = np.flatnonzero(book.quantity[0])
        factors = holdings.legs.contract_factors
        quantity = book.quantity[0, held]
        priced = book.contracts.priced(day, held)
        nodes = np.flatnonzero(book.exposed_factors()[0] & (book.contracts.inputs.layout.months > 0))
        each_node = np.eye(len(factors))[:, nodes]
        all_nodes = each_node.sum(axis=1, keepdims=True)
        key = {"as_of": job.dates[day], "book": job.book}
        self.rows.add(
            holdings.legs.has_value[held],
            **key,
            instrument=np.array([holdings.legs.contracts[column].name for column in held], object),
            quantity=quantity,
            price=priced.quotes(),
            value=quantity * priced.values,
            **{name: quantity * greek for name, greek in priced.greeks()._asdict().items()},
            dv01=_dv01(book.pnl_by_contract(_down_and_up(all_nodes)))[held, 0],
        )
        self.key_rates.add(
            **key,
            curve=np.array([factors[node].curve for node in nodes], object),
            tenor=np.array([factors[node].tenor for node in nodes], object),
            months=book.contracts.inputs.layout.months[nodes],
            dv01=_dv01(book.pnl(_down_and_up(each_node))),
        )


def _down_and_up(directions: Floats) -> Floats:
    """Scenarios, as columns: a basis point down in each of these directions, then one up in each."""
    return _BASIS_POINT * np.hstack([-directions, directions])


def _dv01(pnl: Floats) -> Floats:
    """The gain from a fall of a basis point, as a central difference of the P&L under `_down_and_up`."""
    down, up = np.split(pnl, 2, axis=-1)
    return (down - up) / 2
