"""Time the revaluation of 500 made-up contracts under 1,000 scenarios, beside QuantLib's from Python.

Our time includes building the schedules and today's values. QuantLib's instruments are built beforehand.

python -m benchmarks.pricing
"""

import time

import numpy as np

from benchmarks.contracts import PRICERS, QuantLibBook, made_up_market, made_up_moves, made_up_terms
from benchmarks.reporting import best_time, print_table
from riskmodels.pricing.portfolio import Portfolio

CONTRACTS, SCENARIOS = 500, 1000
BOOKS = {
    "Bonds and swaps": ("bond", "swap"),
    "European options": ("european",),
    "American options": ("american",),
}


def compare(kinds: tuple[str, ...]) -> tuple[str, ...]:
    generator = np.random.default_rng(0)
    market = made_up_market(generator, lowest_rate=0.01)
    terms = np.concatenate(
        [made_up_terms(generator, kind, CONTRACTS // len(kinds), market) for kind in kinds]
    )
    quantity, moves = generator.uniform(-1, 1, CONTRACTS), made_up_moves(generator, SCENARIOS)

    def ours() -> np.ndarray:
        return Portfolio(PRICERS, terms, market, np.zeros(CONTRACTS)).pnl(quantity, moves)

    peer = QuantLibBook(terms, market)
    start, today = time.perf_counter(), peer.values()
    theirs = np.array([quantity @ (peer.values(scenario) - today) for scenario in moves.T])
    their_time, our_time = time.perf_counter() - start, best_time(ours, 20)
    notional = np.abs(quantity) @ Portfolio(PRICERS, terms, market, np.zeros(CONTRACTS)).sizes
    gap = np.abs(ours() - theirs).max() / notional
    return (
        f"{1000 * our_time:.2f}",
        f"{1000 * their_time:,.0f}",
        f"{their_time / our_time:,.0f}",
        f"{gap:.0e}",
    )


if __name__ == "__main__":
    print_table(
        ("book", "ours, ms", "QuantLib, ms", "times as fast", "largest gap, of notional"),
        [(name, *compare(kinds)) for name, kinds in BOOKS.items()],
    )
