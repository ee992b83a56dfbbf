"""What an option's line leaves unsaid, as far as its symbol, its price and its value tell."""

import numpy as np
import pandas as pd

from tasks.ingest.faults import Notes
from tasks.portfolio.option_symbols import terms_in_symbol, usual_multiplier

# A value that is just the quantity times the price says nothing: that price may be of a whole contract.
_USUAL_SIZES = np.array([5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 5000, 10_000])
_ROUNDING = 0.03


def settled_options(options: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The lines, with a `multiplier` and the price of one unit wherever those can be told."""
    value_of_one = (options["own_value"] / options["quantity"].where(options["quantity"] != 0)).abs()
    is_near = np.abs((value_of_one / options["price"]).to_numpy()[:, None] / _USUAL_SIZES - 1) < _ROUNDING
    by_value = pd.Series(_USUAL_SIZES[is_near.argmax(axis=1)], options.index).where(is_near.any(axis=1))
    by_symbol = [
        usual_multiplier(name) if terms_in_symbol(name) else np.nan for name in options["instrument"]
    ]
    inferred = by_value.fillna(pd.Series(by_symbol, options.index)).where(options["multiplier"].isna())
    for size in np.unique(inferred.dropna()).tolist():
        notes.add(
            "assumed",
            f"by value or symbol, {(inferred == size).sum()} option(s) have a multiplier of {size:g}.",
        )
    multiplier = options["multiplier"].fillna(inferred)
    price = options["price"].abs().fillna(value_of_one.where(value_of_one > 0) / multiplier)
    return options.assign(multiplier=multiplier, price=price)
