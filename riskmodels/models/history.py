"""What a model is fitted to: a book's returns, with whatever else is known of the same days."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import InputError, OptionError
from riskmodels.inputs import as_floats, is_pandas, labels_of, refuse_prices, usable_returns
from riskmodels.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Weights: TypeAlias = "ArrayLike | Mapping[Any, float] | None"


class Instruments(NamedTuple):
    """The parts of a book: their names, their weights, and a row of returns for each."""

    names: tuple[Any, ...]
    weights: Floats
    moves: Floats


class History:
    """A book's returns, with their dates, their regressor and their instruments where those are known.

    It stands in for the returns wherever an array will do.
    """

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
        dates = labels_of(returns)
        if weights is None and like and like.instruments and np.ndim(returns) == 2:
            weights = _same_weights(like.instruments, is_frame=dates is not None)
        if weights is None:
            instruments = None
            values = as_floats(returns)
        else:
            instruments = _instruments(returns, weights)
            values = _book_returns(instruments)
        if regressor is None:
            return cls(values, dates, instruments=instruments)
        return cls(values, dates, _regressor(regressor, dates, len(values)), instruments)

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
    """Raise `OptionError` if a regressor is given to a model that would ignore it."""
    if regressor is not None and not needs_regressor:
        raise OptionError(
            "This model has no regressor, so the series would be ignored. A GARCH, GJR or CAViaR model "
            "takes one with the option regressor=True."
        )


def _same_weights(earlier: Instruments, is_frame: bool) -> Weights:
    """An earlier book's weights: by name if both books have named columns, and else in order."""
    had_names = earlier.names != tuple(range(len(earlier.names)))
    if is_frame and had_names:
        return dict(zip(earlier.names, earlier.weights, strict=True))
    return earlier.weights


def _book_returns(instruments: Instruments) -> Floats:
    """The weighted sum of the instruments' returns, added up in their order."""
    returns = np.zeros(instruments.moves.shape[1])
    for weight, moves in zip(instruments.weights, instruments.moves, strict=True):
        returns += weight * moves
    return returns


def _instruments(frame: Any, weights: Any) -> Instruments:
    """The columns of a frame or a matrix with their weights, checked."""
    if np.ndim(frame) != 2:
        raise InputError("`weights` go with a frame of returns, which has a column for each instrument.")
    is_frame = is_pandas(frame)
    names = tuple(frame.columns) if is_frame else tuple(range(np.shape(frame)[1]))
    if isinstance(weights, Mapping) or (is_frame and is_pandas(weights)):
        weights = _in_order_of(names, weights)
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


def _in_order_of(names: tuple[Any, ...], weights: Any) -> list[Any]:
    """Weights that are given by name, in the order of the columns."""
    by_name = dict(weights.items())
    if set(by_name) != set(names) or not len(weights) == len(names) == len(by_name):
        raise InputError(
            f"The weights are of {list(weights.keys())}, and the columns are {list(names)}. Give one "
            "weight for each column."
        )
    return [by_name[name] for name in names]


def _regressor(regressor: Any, dates: pd.Index[Any] | None, days: int) -> Floats:
    """The regressor's value for each return, matched by date where both have dates."""
    own_dates = labels_of(regressor)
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
