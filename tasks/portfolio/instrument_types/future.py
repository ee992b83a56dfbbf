"""Futures, with prices of their own."""

from tasks.portfolio.instrument_types.declaration import LinearType, no_contradiction

FUTURE = LinearType(
    name="future",
    order=30,
    meaning="A future, which has no currency risk on its notional. Supply a series without roll jumps.",
    quantity="Contracts of `multiplier` units",
    contradiction=no_contradiction,
    is_future=True,
    is_balance=False,
    may_be_money=False,
)
