"""How soon `incomplete_risk` flags books whose model is wrong, and how often those whose model is sound.

The books are made up. The options are priced from a real surface of the S&P 500, and the bonds from the
Federal Reserve's zero curve and a real BBB spread, while the model has the Treasury's par curve.

python -m benchmarks.completeness
"""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.contract_books import TREASURY
from benchmarks.reporting import print_table, reference_data
from tasks.completeness.verdict import DAYS_COMPARED, Sample, is_incomplete
from tests.support.desks import bond, option
from tests.support.firm import Firm, holding
from tests.support.own_prices import assembled, black_scholes_put, is_flagged, years_until

# Each book's puts: the days to expiry and the strike over the index when they are traded, and the sign.
OPTION_BOOKS = {
    "One-year put, delta-hedged": [(360, 1.0, -1)],
    "Two months against six, vega-neutral and delta-hedged": [(60, 1.0, -1), (180, 1.0, 1)],
    "Three-month put spread": [(90, 0.95, -1), (90, 0.85, 1)],
    "Two-month put": [(60, 1.0, -1)],
}
OPTION_TICK = 0.05
BOND_DAYS = "2006-01-03", "2014-12-31"
BOND_NOISE = 0.03  # per 100


def _read(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, index_col=0, na_values=".")
    return frame.set_axis(pd.to_datetime(frame.index, format="mixed")).sort_index()


def _volatility(surface: pd.DataFrame, moneyness: float, years: float) -> float:
    """One day's surface at a point: linear in moneyness, and in total variance between tenors."""
    tenors = surface["period"].to_numpy() / 365
    smiles = surface.drop(columns="period")
    nodes = smiles.columns.astype(float)
    at_strike = np.array(
        [np.interp(moneyness, nodes[np.isfinite(row)], row[np.isfinite(row)]) for row in smiles.to_numpy()]
    )
    years = float(np.clip(years, tenors[0], tenors[-1]))
    return float(np.sqrt(np.interp(years, tenors, at_strike**2 * tenors) / years))


def option_firm(folder: Path, data: Path) -> Firm:
    """Each book is traded anew every 21 days. It is held twice: on the VIX, and on each put's own series."""
    surfaces = _read(data / "markets/spx_iv_surface_2019.csv")
    index = _read(data / "series/sp500.csv")["close"]
    days = surfaces.index.unique().intersection(index.index)
    prices = {"SPX": index[days], "VIX": _read(data / "markets/cboe_vix.csv")["CLOSE"][days]}
    instruments, positions = [], []
    for start, end in pairwise([*range(0, len(days) - 1, 21), len(days) - 1]):
        quoted = days[start : end + 1]
        spot = index[quoted].to_numpy()
        for book, puts in OPTION_BOOKS.items():
            hedge = np.zeros(len(quoted))
            for life, moneyness, sign in puts:
                expiry, strike = quoted[0] + pd.Timedelta(days=life), round(moneyness * spot[0])
                years = years_until(expiry, quoted)
                points = zip(quoted, strike / spot, years, strict=True)
                volatility = np.array([_volatility(surfaces.loc[day], *point) for day, *point in points])
                price, delta, vega = black_scholes_put(spot, strike, years, volatility)
                quantity = sign * (1e7 / vega[0] if "vega-neutral" in book else 1e4)
                hedge -= quantity * delta
                put = f"{quoted[0].date()} {life} {strike}"
                prices[f"{put} volatility"] = (
                    pd.Series(100 * volatility, quoted).reindex(days).bfill().ffill()
                )
                for model, series in (("the VIX", "VIX"), ("its own series", f"{put} volatility")):
                    name = f"{put} on {model}"
                    prices[name] = pd.Series(OPTION_TICK * np.round(price / OPTION_TICK), quoted)
                    instruments.append(option(name, expiry.date(), strike, volatility=series))
                    positions += [holding(day, f"{book}, on {model}", name, quantity) for day in quoted[:-1]]
            if "delta-hedged" in book:
                positions += [
                    holding(day, f"{book}, on {model}", "SPX", shares)
                    for model in ("the VIX", "its own series")
                    for day, shares in zip(quoted[:-1], hedge, strict=False)
                ]
    firm = Firm(folder, positions, pd.DataFrame(prices))
    firm.instruments = list({terms["instrument"]: terms for terms in instruments}.values())
    return firm


def bond_firm(folder: Path, data: Path) -> Firm:
    """Bonds without coupons are bought each year. Their prices have made-up noise."""
    par = _read(data / "markets/ust_par_yield_curve_1990_2024.csv")
    zero = _read(data / "markets/fed_gsw_zero_1985_2015.csv")
    days = _read(data / "series/sp500.csv")[slice(*BOND_DAYS)].index
    zero = zero.reindex(days).ffill()
    spread = _read(data / "markets/fred_oas_bbb.csv").iloc[:, 0].reindex(days).ffill()
    prices = dict(par.reindex(days).ffill().items()) | {"BBB": spread}
    generator = np.random.default_rng(0)
    instruments, positions = [], []
    for start, end in pairwise([*range(0, len(days) - 1, 252), len(days) - 1]):
        quoted = days[start : end + 1]
        names = {}
        for kind, life, over, terms in (
            ("Treasury", 3, 0, {}),
            ("Treasury", 10, 0, {}),
            ("BBB", 10, spread[quoted], {}),
            ("BBB with its spread", 10, spread[quoted], {"spread": "BBB"}),
        ):
            maturity = quoted[0] + pd.DateOffset(years=life)
            years = years_until(maturity, quoted)
            curves = zip(years, zero.loc[quoted].to_numpy(), strict=True)
            rate = np.array([np.interp(left, 1 + np.arange(len(curve)), curve) for left, curve in curves])
            price = 100 * np.exp(-(rate + over) / 100 * years) + generator.normal(0, BOND_NOISE, len(quoted))
            name = names[kind, life] = f"{kind} {life} {maturity.date()}"
            prices[name] = pd.Series(price, quoted).round(3)
            instruments.append(bond(name, maturity.date(), 0, **terms))
        hedge = (names["Treasury", 10], -8e6)
        books = {
            "Three-year Treasury": [(names["Treasury", 3], 1e7)],
            "Ten-year Treasury": [(names["Treasury", 10], 1e7)],
            "BBB bond, with its `spread`": [(names["BBB with its spread", 10], 1e7)],
            "BBB bond, without": [(names["BBB", 10], 1e7)],
            "BBB bond against a Treasury, with its `spread`": [
                (names["BBB with its spread", 10], 1e7),
                hedge,
            ],
            "BBB bond against a Treasury, without": [(names["BBB", 10], 1e7), hedge],
        }
        positions += [holding(quoted[0], book, *held) for book, rows in books.items() for held in rows]
    firm = Firm(folder, positions, pd.DataFrame(prices), curves={"UST": TREASURY})
    firm.instruments = instruments
    return firm


def flags_of(firm: Firm) -> Iterator[tuple[object, ...]]:
    days = firm.prices.index
    for book, flagged in is_flagged(assembled(firm), days[0].date(), days[-2].date()).items():
        first = int(flagged.to_numpy().argmax()) if flagged.any() else "never"
        yield book, f"{len(flagged):,}", first, f"{flagged.mean():.1%}"


def power() -> Iterator[tuple[str, str]]:
    """How often made-up, heavy-tailed P&L is flagged, by how far a missing factor leaves the VaR short."""
    modelled, missing = np.random.default_rng(0).standard_t(4, (2, 2000, DAYS_COMPARED))
    ones = np.ones(DAYS_COMPARED)
    for shortfall in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
        unexplained = missing * np.sqrt((1 - shortfall) ** -2 - 1)
        samples = zip(modelled + unexplained, unexplained, strict=True)
        flagged = np.mean([is_incomplete(Sample(real, rest, ones, ones)) for real, rest in samples])
        yield f"{shortfall:.0%}", f"{flagged:.0%}"


def main() -> None:
    data = reference_data()
    with tempfile.TemporaryDirectory() as folder:
        firms = option_firm(Path(folder, "options"), data), bond_firm(Path(folder, "bonds"), data)
        rows = [row for firm in firms for row in flags_of(firm)]
    print_table(("book", "days", "first flagged on day", "days flagged"), rows)
    print_table(("the VaR is too low by", "days flagged"), power())


if __name__ == "__main__":
    main()
