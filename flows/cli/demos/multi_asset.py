"""The second demo: a made-up euro firm with bonds, swaps and options, in February 2018."""

from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from flows.cli.demos.prices import real_prices, write_prices
from flows.cli.demos.project import Demo

_FIRST_DAY = "2017-01-03"
_DAILY_DAY = "2018-02-05"
_TENORS = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
# Each curve's short and long rate on the day of the daily run, in percent.
_CURVES = {"EUR": (-0.6, 1.3), "USD": (1.5, 3.1)}
# What `firm/volatility` sells each month: the right, the strike over the index, and the contracts.
_OPTIONS_SOLD = (("put", 0.97, -150), ("call", 1.03, -100))

_TERMS = """\
instrument,type,currency,multiplier,risk_class,maturity,start,coupon,frequency,curve,spread,underlying,strike,right,volatility,dividend_yield
SP500,share,USD,,equity
NASDAQ,share,USD,,equity
WTI,future,USD,1000,commodity
Euro 0.5% 2026,bond,,,,2026-02-15,,0.5,1,EUR government
Euro 2.5% 2044,bond,,,,2044-07-04,,2.5,1,EUR government
Corporate 2% 2024,bond,,,,2024-06-30,,2,1,EUR government,EUR BBB
Dollar 2.25% 2027,bond,,,,2027-02-15,,2.25,2,USD government
Euro swap 2027,swap,,,,2027-01-12,2017-01-12,0.9,1,EUR government
Dollar forward,fx_forward,,,,2018-06-20,,,,,,EURUSD,1.22
"""
_HELD: dict[str, dict[str, float]] = {
    "firm/equities": {"SP500": 6_000, "NASDAQ": 1_000, "WTI": 40},
    "firm/currencies": {"EUR": 5e6, "USD": 4e6, "GBP": -3e6, "Dollar forward": 15e6},
    "firm/rates": {
        "Euro 0.5% 2026": 40e6,
        "Euro 2.5% 2044": 8e6,
        "Corporate 2% 2024": 20e6,
        "Dollar 2.25% 2027": 10e6,
        "Euro swap 2027": -30e6,
    },
}
_LIMITS = """\
date,book,measure,limit,warning
2017-01-03,firm,var,2500000
2017-01-03,firm,crash,18000000
2017-01-03,firm/equities,gross_exposure,24000000,85%
2017-01-03,firm/rates,rates_up,6000000
2017-01-03,firm/volatility,var,500000
2017-10-02,firm/volatility,var,750000
2017-01-03,firm/volatility,crash,10000000
"""
_CONFIGURATION = """\
# The tailrun multi-asset demo. The S&P 500, NASDAQ, WTI and VIX are real.
# The curves, the spread, the exchange rates and the firm are made up.
base_currency = "EUR"
calendar = "XNYS"

[inputs]
prices = ["prices/*.csv"]
positions = "positions.csv"
instruments = "instruments.csv"
limits = "limits.csv"

[risk]
window = 700
{curves}
[scenarios.swiss_franc]
[scenarios.brexit]
[scenarios.volatility_2018]
[scenarios.worst_day]
[scenarios.worst_10_days]

[scenarios.august_2015]
from = 2015-08-19
to = 2015-08-25

[scenarios.crash]
shocks = {{ equity = "-20%", commodity = "-15%", VIX = "+30", credit = "+100bp" }}

[scenarios.rates_up]
shocks = {{ rates = "+100bp" }}

[scenarios.dollar_falls]
shocks = {{ EURUSD = "+10%" }}
"""
_README = """# The tailrun multi-asset demo

- `prices/SP500.csv`, `NASDAQ.csv`, `WTI.csv` and `VIX.csv` are real daily closes of 2014 to 2018
  (Yahoo Finance and FRED), as the `arch` package ships them.
- `prices/made-up-rates.csv` is made up: the two curves, the credit spread and the exchange rates. In a
  historical scenario their moves are made up too.
- The firm and its limits are made up. Each month `firm/volatility` sells puts and calls on the S&P 500.

Carry on with `tailrun stress`, or `tailrun stress --shock SP500=-10% --regression`.
"""


def _write_inputs(folder: Path) -> None:
    index = real_prices("SP500")["2014-01-03":]
    for name in ("SP500", "NASDAQ", "WTI", "VIX"):
        write_prices(folder, name, real_prices(name).reindex(index.index).dropna())
    _made_up_rates(index).to_csv(folder / "prices" / "made-up-rates.csv", index_label="date")

    option_terms, option_positions = _options_sold(index)
    positions = [
        (_FIRST_DAY, book, instrument, quantity)
        for book, held in _HELD.items()
        for instrument, quantity in held.items()
    ]
    pd.DataFrame(positions + option_positions, columns=["date", "book", "instrument", "quantity"]).to_csv(
        folder / "positions.csv", index=False, float_format="%.0f"
    )
    _write_padded(folder / "instruments.csv", _TERMS.splitlines() + option_terms)
    _write_padded(folder / "limits.csv", _LIMITS.splitlines())


def _options_sold(index: "pd.Series[float]") -> tuple[list[str], list[tuple[str, str, str, float]]]:
    """The lines of terms and the positions of the options, each sold as the one before it expires."""
    terms = []
    positions: list[tuple[str, str, str, float]] = []
    third_fridays = pd.date_range(_FIRST_DAY, "2019-01-31", freq="WOM-3FRI")
    for sold, expiry in pairwise([pd.Timestamp(_FIRST_DAY), *third_fridays[1:]]):
        for right, moneyness, contracts in _OPTIONS_SOLD:
            strike = 5 * round(moneyness * index[sold] / 5)
            name = f"{expiry:%b %Y} {right} {strike}"
            terms.append(f"{name},option,,100,,{expiry.date()},,,,,,SP500,{strike},{right},VIX,2")
            positions.append((str(sold.date()), "firm/volatility", name, contracts))
    return terms, positions


def _write_padded(path: Path, lines: list[str]) -> None:
    """Write lines of CSV, each filled up with empty cells to the width of the header."""
    commas = lines[0].count(",")
    path.write_text("".join(line + "," * (commas - line.count(",")) + "\n" for line in lines))


def _made_up_rates(index: "pd.Series[float]") -> pd.DataFrame:
    """Rates as random walks. When the S&P 500 falls, yields fall a little and the spread rises."""
    generator = np.random.default_rng(2018)
    market = index.pct_change().fillna(0).to_numpy()

    def walk(size: float, with_market: float = 0.0) -> np.ndarray:
        """A random walk that passes through zero on the day of the daily run."""
        path = np.cumsum(size * generator.standard_t(6, len(index)) + with_market * (market - market.mean()))
        return np.asarray(path - path[index.index.get_loc(_DAILY_DAY)])

    rates = {}
    for currency, (short, long) in _CURVES.items():
        level = walk(0.008)
        slope = walk(0.022, 1.5)
        for tenor, years in _TENORS.items():
            rates[f"{currency} {tenor}"] = (
                short + level + (1 - np.exp(-years / 6)) * (long - short + slope) + walk(0.003)
            )
    rates["EUR BBB"] = 1.2 * np.exp(walk(0.008, -0.8))
    rates |= {"EURUSD": 1.24 * np.exp(walk(0.004)), "EURGBP": 0.88 * np.exp(walk(0.004))}
    return pd.DataFrame(rates, index.index).round(4)


def _curve_tables() -> str:
    nodes = {
        currency: ", ".join(f'"{tenor}" = "{currency} {tenor}"' for tenor in _TENORS) for currency in _CURVES
    }
    return "".join(
        f'\n[curves."{currency} government"]\ncurrency = "{currency}"\nquote = "par"\nunit = "percent"\n'
        f"nodes = {{ {own} }}\n"
        for currency, own in nodes.items()
    )


MULTI_ASSET = Demo(
    first_day=date.fromisoformat(_FIRST_DAY),
    last_backfilled=date(2018, 2, 2),
    daily_day=date.fromisoformat(_DAILY_DAY),
    data="real S&P 500, NASDAQ, WTI and VIX prices. The curves, the exchange rates and the firm are made up",
    next_command="stress",
    configuration=_CONFIGURATION.format(curves=_curve_tables()),
    readme=_README,
    write_inputs=_write_inputs,
)
