"""The type of an instrument that states none."""

from tasks.portfolio.instrument_types.declaration import LinearType, no_contradiction

CASH = LinearType(
    name="cash",
    order=10,
    meaning="The default. A share, but for a currency's code without prices, which is a balance.",
    quantity="Units",
    contradiction=no_contradiction,
    is_future=False,
    is_balance=False,
    may_be_money=True,
)
