"""A made-up bank whose desks trade every day, and send their positions in a new file each evening."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.large_firm import WINDOW, business_days, simulated_returns

DESKS_A_DIVISION = 10
CURVE = {"1Y": 3.0, "2Y": 3.2, "5Y": 3.5, "10Y": 3.8, "30Y": 4.0}


class Bank:
    """Each desk holds `held` positions. With `contracts`, that share of them are bonds and options.

    The files reach up to the last day but `unsent`, and `send_next_day` adds one more, as a feed does.
    """

    def __init__(
        self, folder, years=1, desks=100, instruments=5000, held=200, contracts=0.0, unsent=0, days=None
    ):
        self.folder, self._random = Path(folder), np.random.default_rng(0)
        (self.folder / "positions").mkdir(parents=True)
        self._dates = business_days(years)[-(WINDOW + (days or 252 * years)) :]
        self.days = self._dates[WINDOW : len(self._dates) - unsent].tolist()
        shares = np.array([f"S{number:05d}" for number in range(instruments)])
        returns = simulated_returns(len(self._dates), instruments, self._random)
        self._prices = pd.DataFrame((100 * np.cumprod(1 + returns, axis=0)).round(4), self._dates, shares)
        self.settings = '[inputs]\nprices = "prices.parquet"\npositions = "positions/*.csv"\n'

        in_contracts = round(contracts * held)
        listed = (
            self._list_contracts(shares, max(round(contracts * instruments), in_contracts))
            if contracts
            else shares
        )
        picks = [
            (
                *self._random.choice(shares, held - in_contracts, False),
                *self._random.choice(listed, in_contracts, False),
            )
            for _ in range(desks)
        ]
        books = [f"bank/division {desk // DESKS_A_DIVISION}/desk {desk:03d}" for desk in range(desks)]
        self._positions = pd.DataFrame({"book": np.repeat(books, held), "instrument": np.ravel(picks)})
        self._lot = np.where(self._positions.instrument.str.startswith("BOND"), 100, 1)
        self._quantity = self._random.normal(3000, 10_000, len(self._positions))
        for day in self.days:
            self._write_positions(day)
        self._write_prices()
        self.config = self.configure()

    def configure(self, more=""):
        path = self.folder / "tailrun.toml"
        path.write_text(self.settings + more)
        return path

    def send_next_day(self):
        self.days.append(self._dates[WINDOW + len(self.days)].item())
        self._write_positions(self.days[-1])
        self._write_prices()

    def _write_positions(self, day):
        self._quantity += self._random.normal(0, 300, len(self._quantity))
        rows = self._positions.assign(
            date=str(day), quantity=(self._lot * self._quantity.round()).astype(int)
        )
        rows.to_csv(self.folder / "positions" / f"{day}.csv", index=False)

    def _write_prices(self):
        sent = self._prices.iloc[: WINDOW + len(self.days)]
        names = pd.Categorical.from_codes(np.tile(np.arange(sent.shape[1]), len(sent)), sent.columns)
        rows = {
            "date": sent.index.repeat(sent.shape[1]),
            "instrument": names,
            "price": sent.to_numpy().ravel(),
        }
        pd.DataFrame(rows).to_parquet(self.folder / "prices.parquet")

    def _list_contracts(self, shares, count):
        """Half are bonds on one curve, and half are options on a few shares. All outlive the files."""
        random, length = self._random, len(self._dates)
        level = np.cumsum(random.normal(0, 0.02, length))
        series = {
            f"RATE{tenor}": rate + level + random.normal(0, 0.01, length) for tenor, rate in CURVE.items()
        }
        series["VOL"] = 25 * np.exp(np.cumsum(random.normal(0, 0.01, length)))
        self._prices = pd.concat([self._prices, pd.DataFrame(series, self._dates).round(4)], axis=1)
        half, last = count // 2, self._dates[-1]
        bonds = {"instrument": [f"BOND{number}" for number in range(half)], "type": "bond"}
        bonds |= {"maturity": last + random.integers(90, 7000, half), "coupon": random.integers(1, 7, half)}
        underlying = random.choice(shares[:50], count - half)
        options = {"instrument": [f"OPTION{number}" for number in range(count - half)], "type": "option"}
        options |= {
            "maturity": last + random.integers(30, 700, len(underlying)),
            "underlying": underlying,
            "strike": (
                self._prices[underlying].iloc[-1].to_numpy() * random.uniform(0.8, 1.2, len(underlying))
            ).round(2),
            "right": random.choice(["call", "put"], len(underlying)),
            "volatility": "VOL",
        }
        terms = pd.concat([pd.DataFrame(bonds), pd.DataFrame(options)]).assign(curve="RATES")
        terms.to_csv(self.folder / "instruments.csv", index=False)
        nodes = ", ".join(f'"{tenor}" = "RATE{tenor}"' for tenor in CURVE)
        self.settings += 'instruments = "instruments.csv"\n'
        self.settings += (
            f'[curves.RATES]\ncurrency = "USD"\nquote = "zero"\nunit = "percent"\nnodes = {{ {nodes} }}\n'
        )
        return terms["instrument"].to_numpy()
