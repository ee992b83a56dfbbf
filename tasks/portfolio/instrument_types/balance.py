"""Money in a currency."""

from typing import Any

from tasks.portfolio.instrument_types.declaration import LinearType


def _contradiction(row: Any) -> str | None:
    if row.proxy or row.returns == "absolute":
        return "a balance has no prices, and so no proxy and no returns. Leave those empty"
    return None


BALANCE = LinearType(
    name="balance",
    order=40,
    meaning="Money in its `currency`",
    quantity="The money",
    contradiction=_contradiction,
    is_future=False,
    is_balance=True,
    may_be_money=False,
)
