"""Every type of instrument that a file of this folder declares, by name and in their `order`."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module

from tasks.portfolio import instrument_types
from tasks.portfolio.instrument_types.declaration import ContractType, InstrumentType


def find_types() -> dict[str, InstrumentType]:
    """Import each file of this folder, and take the types that it has."""
    found: dict[str, InstrumentType] = {}
    for file in pkgutil.iter_modules(instrument_types.__path__, f"{instrument_types.__name__}."):
        for value in vars(import_module(file.name)).values():
            if isinstance(value, InstrumentType) and found.setdefault(value.name, value) is not value:
                raise TypeError(f"{file.name} has a second type named {value.name}. Give it its own name.")
    in_order = sorted(found.values(), key=lambda each: each.order)
    if len({each.order for each in in_order}) < len(in_order):
        orders = ", ".join(f"{each.name} has {each.order}" for each in in_order)
        raise TypeError(f"Give each type of instrument an `order` of its own: {orders}.")
    return {each.name: each for each in in_order}


TYPES: Mapping[str, InstrumentType] = find_types()
CONTRACT_TYPES = {name: each for name, each in TYPES.items() if isinstance(each, ContractType)}
# Those that the instruments file may name.
LISTED_TYPES = {
    name: each for name, each in TYPES.items() if not isinstance(each, ContractType) or each.can_be_listed
}
TYPES_WITHOUT_PRICES = tuple(name for name, each in TYPES.items() if not each.needs_prices)
