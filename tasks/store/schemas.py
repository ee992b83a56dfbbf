"""Every output table, by name."""

from tasks.store.declaration import TableSpec
from tasks.store.tables import audit, backtests, capital, forecasts, inputs, pnl, stress, valuations

# A figure comes before those that are made from it, so that `verify` names the source of a difference first.
_GROUPS = (forecasts, pnl, valuations, stress, backtests, capital, audit)

_DECLARED = [each for group in _GROUPS for each in vars(group).values() if isinstance(each, TableSpec)]

TABLES: dict[str, TableSpec] = {declared.name: declared for declared in (*_DECLARED, *inputs.INPUT_TABLES)}
