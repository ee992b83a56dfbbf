"""What a model is fitted to: a book's returns, with whatever else is known of the same days."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import InputError, OptionError
from riskmodels.inputs import as_floats, refuse_prices, usable_returns
from riskmodels.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Weights: TypeAlias = "ArrayLike | Mapping[Any, float] | None"


class Instruments(NamedTuple):
    """The parts of a book. `moves` has a row for each."""

    names: tuple[Any, ...]
    weights: Floats
    moves: Floats


class History:
    """It stands in for the returns wherever an array will do."""

    __slots__ = ("dates", "instruments", "regressor", "returns")

    def __init__(
        self,
        returns: Floats,
        dates: pd.Index[Any] | None = None,
        regressor: Floats | None = None,
        instruments: Instruments | None = None,
    ) -> None:
        self.returns = returns
        self.dates = dates
        self.regressor = regressor
        self.instruments = instruments

    @classmethod
    def of(
        cls,
        returns: ArrayLike,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
        like: History | None = None,
    ) -> History:
        """The user's arguments, checked. A frame without weights takes those of `like`."""
        if isinstance(returns, History):
            return returns
        dates = _index_of(returns)
        instruments = None
        if weights is None and like and like.instruments and np.ndim(returns) == 2:
            names, held, _ = like.instruments
            weights = (
                held
                if dates is None or names == tuple(range(len(names)))
                else dict(zip(names, held, strict=True))
            )
        if weights is None:
            values = as_floats(returns)
        else:
            instruments = _instruments(returns, weights)
            values = np.zeros(instruments.moves.shape[1])
            for weight, moves in zip(instruments.weights, instruments.moves, strict=True):
                values += weight * moves
        return cls(
            values,
            dates,
            None if regressor is None else _regressor(regressor, dates, len(values)),
            instruments,
        )

    def __len__(self) -> int:
        return len(self.returns)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.returns, dtype, copy=copy)

    def __getitem__(self, days: slice) -> History:
        return History(
            self.returns[days],
            None if self.dates is None else self.dates[days],
            None if self.regressor is None else self.regressor[days],
            self.instruments and self.instruments._replace(moves=self.instruments.moves[:, days]),
        )

    def usable(self, fewest: int, window: int | None, needs_regressor: bool = False) -> History:
        """The last `window` days, if they are enough for a model and vary."""
        if needs_regressor and self.regressor is None:
            raise InputError(
                "This model has a regressor. Pass its series as `regressor`, a value for each return."
            )
        history = self if window is None else self[-window:]
        usable_returns(history.returns, fewest)
        return history


def check_regressor_is_used(regressor: ArrayLike | None, needs_regressor: bool) -> None:
    if regressor is not None and not needs_regressor:
        raise OptionError(
            "This model has no regressor, so the series would be ignored. A GARCH, GJR or CAViaR model "
            "takes one with the option regressor=True."
        )


def _index_of(values: object) -> pd.Index[Any] | None:
    return getattr(values, "index", None) if hasattr(values, "iloc") else None


def _instruments(frame: Any, weights: Any) -> Instruments:
    if np.ndim(frame) != 2:
        raise InputError("`weights` go with a frame of returns, which has a column for each instrument.")
    is_frame = hasattr(frame, "iloc")
    names = tuple(frame.columns) if is_frame else tuple(range(np.shape(frame)[1]))
    if isinstance(weights, Mapping) or (is_frame and hasattr(weights, "iloc")):
        given = dict(weights.items())
        if set(given) != set(names) or not len(weights) == len(names) == len(given):
            raise InputError(
                f"The weights are of {list(weights.keys())}, and the columns are {list(names)}. Give one "
                "weight for each column."
            )
        weights = [given[name] for name in names]
    held = as_floats(weights, "weights", is_dated=False)
    if len(held) != len(names):
        raise InputError(
            f"There are {len(held)} weights and {len(names)} columns. Give one weight for each column."
        )
    columns = (frame.iloc[:, at] if is_frame else np.asarray(frame)[:, at] for at in range(len(names)))
    moves = np.array(
        [as_floats(column, f"returns of {name!r}") for name, column in zip(names, columns, strict=True)]
    )
    for name, row in zip(names, moves, strict=True):
        refuse_prices(row, f"returns of {name!r}")
    return Instruments(names, held, moves)


def _regressor(regressor: Any, dates: pd.Index[Any] | None, days: int) -> Floats:
    own_dates = _index_of(regressor)
    if dates is not None and own_dates is not None and not own_dates.equals(dates):
        if not own_dates.is_unique:
            raise InputError("The regressor has two values for one date. Keep one.")
        regressor = regressor.reindex(dates)
    values = as_floats(regressor, "regressor's values")
    if len(values) != days:
        raise InputError(f"The regressor has {len(values)} values and there are {days} returns. Align them.")
    if (values < 0).any() or not values.any():
        raise InputError(
            "The regressor measures the size of moves, like a range or an implied volatility. It cannot be "
            "negative, or all zero."
        )
    return values
