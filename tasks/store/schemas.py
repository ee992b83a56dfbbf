"""Every output table, by name."""

from tasks.store.declaration import TableSpec
from tasks.store.tables import audit, backtests, capital, forecasts, inputs, pnl, stress, valuations

# A figure comes before those that are made from it, so that `verify` names the source of a difference first.
_GROUPS = (forecasts, pnl, valuations, stress, backtests, capital, audit, inputs)

TABLES: dict[str, TableSpec] = {
    declared.name: declared
    for group in _GROUPS
    for declared in vars(group).values()
    if isinstance(declared, TableSpec)
}
