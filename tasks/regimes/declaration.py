"""What the declaration of a capital regime holds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Any, Literal

from numpy.typing import NDArray

Column = NDArray[Any]

# Fees hide losses in reported P&L, so it is only ever shown.
COUNTABLE_BASES = ("hypothetical", "clean", "actual")


@dataclass(frozen=True, kw_only=True)
class Charge:
    """One term of the requirement: max(today's figure, multiplier × its 60-day mean)."""

    name: str  # as in "Charge for stressed VaR"
    figure_title: str
    # A model's 10-day 99% VaR, or the `figure` column of the regime's rows of `stress`.
    source: Literal["forecasts", "stress"]
    # The columns of `capital` that hold its parts. A regime's only charge needs none for its `amount`.
    figure: str
    mean: str
    amount: str | None

    def __post_init__(self) -> None:
        if self.source == "forecasts" and self.figure != "var_10d":
            raise ValueError(f"The forecasts give only var_10d, and the charge asks for {self.figure}")


class StressMeasure(Enum):
    """A figure that is measured over the year in which it is worst. `tasks/forecast` computes each."""

    VAR = "stressed VaR"
    SHORTFALL = "liquidity-adjusted ES"

    @property
    def figure(self) -> str:
        """The column of `stress` on which a charge can be made."""
        return {StressMeasure.VAR: "svar_10d", StressMeasure.SHORTFALL: "imcc"}[self]


@dataclass(frozen=True, kw_only=True)
class Stress:
    """A regime's stress period, and what its rows of `stress` measure over it."""

    measure: StressMeasure
    # A search for the period that begins later than this is flagged.
    must_reach: date | None


@dataclass(frozen=True, kw_only=True)
class OwnVar:
    """A one-day historical VaR that a regime backtests in place of the official model's."""

    days: int
    columns: Mapping[float, str]  # those of `stress` that hold it, by confidence
    source_model: str  # what `traffic_light` says that it came from
    note: str  # for the report, under the chart that shows it


@dataclass(frozen=True, kw_only=True)
class DeskRecord:
    """What a desk is tested on. Each array has an entry for each day of a book's history."""

    exceptions: Mapping[float, Column]  # the official count in 250 days, by confidence
    pnl: Mapping[str, Column]  # by basis
    scored: Column  # the days that need a result


@dataclass(frozen=True)
class ReportLine:
    """A line of a regime's card in the report."""

    label: str
    value: str
    is_zone: bool = False


@dataclass(frozen=True, kw_only=True)
class DeskTests:
    """Tests that a regime sets a desk. They are reported beside its capital, and do not change it."""

    meaning: str
    run: Callable[[DeskRecord], Mapping[str, Column]]  # gives columns of `capital`
    report: Callable[[Mapping[str, Any]], Iterable[ReportLine]]  # given a row of `capital`


@dataclass(frozen=True, kw_only=True)
class Regime:
    """One set of rules for capital. The requirement is the sum of its charges."""

    name: str  # in the configuration and the tables
    title: str
    meaning: str

    charges: tuple[Charge, ...]
    multiplier_setting: str  # the key of `[capital]` that has the multiplier before the plus factor
    plus_factors: tuple[float, ...]  # for each number of exceptions from 0; the last holds for any more

    # The bases whose exceptions count, or None for those of `backtest.bases`.
    counted_pnl: tuple[str, ...] | None
    confidences: tuple[float, ...]  # at which exceptions are counted; those at 0.99 set the plus factor
    own_var: OwnVar | None
    desk_tests: DeskTests | None

    # Whether it looks at all the prices that there are, and not only at the models' windows.
    needs_whole_history: bool
    stress: Stress | None

    def __post_init__(self) -> None:
        reads_stress = self.own_var or any(charge.source == "stress" for charge in self.charges)
        if reads_stress and not self.stress:
            raise ValueError(f"{self.name} reads the table `stress`, so it must declare its `stress`")
        for charge in self.charges:
            if self.stress and charge.source == "stress" and charge.figure != self.stress.measure.figure:
                raise ValueError(f"{self.name} charges {charge.figure}, which its `stress` does not measure")
        if unknown := sorted(set(self.counted_pnl or ()) - set(COUNTABLE_BASES)):
            raise ValueError(f"{self.name} counts {unknown}. Choose from {COUNTABLE_BASES}")
        if len(self.charges) > 1 and not all(charge.amount for charge in self.charges):
            raise ValueError(f"{self.name} has several charges, so each needs a column for its amount")
        if self.stress and not self.needs_whole_history:
            raise ValueError(f"{self.name} searches for a stress period, so it needs the whole history")
        if self.own_var and set(self.own_var.columns) != set(self.confidences):
            raise ValueError(f"{self.name} must have a column of its own VaR for each of its confidences")

    @property
    def own_record(self) -> str | None:
        """The `model` under which `traffic_light` has the backtest of its own VaR."""
        return f"official_{self.name}" if self.own_var else None

    @property
    def stress_columns(self) -> list[str]:
        """The figures in `stress` that its backtest and its charges read."""
        charged = [charge.figure for charge in self.charges if charge.source == "stress"]
        return [*charged, *(self.own_var.columns.values() if self.own_var else ())]
