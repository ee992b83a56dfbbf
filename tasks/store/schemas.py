"""Every output table, by name."""

import pkgutil
from importlib import import_module

from tasks.store import tables
from tasks.store.declaration import TableSpec
from tasks.store.tables.inputs import INPUT_TABLES

# A figure comes before those that are made from it, so that `verify` names the source of a difference first.
# Any other module of `tables` comes after these.
_FIRST_MODULES = ("forecasts", "pnl", "valuations", "stress", "backtests", "capital", "audit")


def _declared() -> dict[str, TableSpec]:
    modules = dict.fromkeys([*_FIRST_MODULES, *(each.name for each in pkgutil.iter_modules(tables.__path__))])
    values = [
        value for name in modules for value in vars(import_module(f"{tables.__name__}.{name}")).values()
    ]
    found: dict[str, TableSpec] = {}
    for table in [*(value for value in values if isinstance(value, TableSpec)), *INPUT_TABLES]:
        if found.setdefault(table.name, table) is not table:
            raise ValueError(f"Two tables are declared with the name {table.name}")
    return found


TABLES = _declared()
