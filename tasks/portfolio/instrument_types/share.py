"""Shares, funds, indices, and whatever else is paid for in full and has prices of its own."""

from tasks.portfolio.instrument_types.declaration import LinearType, no_contradiction

SHARE = LinearType(
    name="share",
    order=20,
    meaning="Anything that is paid for in full, and has prices of its own",
    quantity="Units",
    contradiction=no_contradiction,
    is_future=False,
    is_balance=False,
    may_be_money=False,
)
