"""A euro firm's files come day by day, and on most days something is wrong with them."""

import re
import shlex

import pandas as pd
import pytest

from tests.support.numbers import assert_close
from tests.support.world import SHARES, days, each_day, override, prices, world_firm

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared_server")]

EVE, FORTNIGHT = "2023-06-16", days("2023-06-19")
SPLIT_DAY, MOVE_DAY, LISTING_DAY = FORTNIGHT[5], FORTNIGHT[7], FORTNIGHT[8]
MOVE = {"date": MOVE_DAY, "from": "firm/fx", "to": "firm/macro/fx"}
YEN_SHARE = {"instrument": "TOYO", "currency": "JPY"}


def true_files():
    close = prices().round(6)
    close.loc[SPLIT_DAY:, "S2"] /= 1.5
    positions = pd.DataFrame(
        each_day("firm/equity", **dict.fromkeys(SHARES, 1000))
        + each_day("firm/fx", EURUSD=1e6, USDJPY=-5e5)
        + each_day("firm/treasury", EUR=2e6, USD=1e6)
        + each_day("firm/asia", LISTING_DAY, TOYO=10_000)
    ).drop(columns="value")
    positions.loc[(positions.instrument == "S2") & (positions.date >= SPLIT_DAY), "quantity"] *= 1.5
    positions.loc[(positions.book == "firm/fx") & (positions.date >= MOVE_DAY), "book"] = "firm/macro/fx"
    return close, positions


class Feed:
    """A project with the default model, whose prices and positions are a file a day."""

    def __init__(self, folder, **settings):
        inputs = {name: f"{name}/*.csv" for name in ("prices", "positions")}
        inputs |= {name: f"{name}.csv" for name in ("instruments", "overrides")}
        self.firm = world_firm(folder, None, "EUR", inputs=inputs, risk={"window": 300}, **settings)
        self.firm.instruments = [{"instrument": name, "currency": "USD"} for name in SHARES]
        self.firm.overrides = [override(EVE, "S0", "accept")]
        self.close, self.positions = true_files()
        self.deliver("history", self.close[:EVE], self.positions[self.positions.date <= EVE])
        assert self.run("backfill", "--from", "2023-05-01", "--to", EVE).exit_code == 0

    def of(self, day):
        return self.close[day:day].copy(), self.positions[self.positions.date == day].copy()

    def deliver(self, name, close, positions):
        for kind, rows in (("prices", close.reset_index(names="date")), ("positions", positions)):
            (self.firm.folder / kind).mkdir(parents=True, exist_ok=True)
            if rows is not None:
                rows.to_csv(self.firm.folder / kind / f"{name}.csv", index=False)

    def run(self, *arguments):
        self.firm.save()
        return self.firm.invoke(*arguments)


def spoilt(day, close, positions):
    """The day's files as they first come, and what must be said of them."""
    is_equity = positions.book == "firm/equity"
    match FORTNIGHT.index(day):
        case 0:
            return close, None, "none have come"
        case 1:
            return close, positions[~is_equity | positions.instrument.isin(SHARES[:3])], "looks cut short"
        case 2:
            positions.loc[positions.instrument == "S5", "quantity"] *= 100
            return close, positions, "If that is a slip"
        case 3:
            return close.assign(S1=0.7 * close.S1), positions, "`replace` override"
        case 4:
            positions.loc[is_equity, "book"] = "firm/equtiy"
            return close, positions, "Did you mean 'firm/equity'?"
        case 5:
            return close, positions, "add a `split` override with the value 1.5"
        case 7:
            return close, positions, "add to `books.moves`"
        case 8:
            return close, positions, "No file gives the currency of TOYO"
    return close, positions, None


def settle(firm, day):
    """The remedies that are not a corrected file."""
    if day == SPLIT_DAY:
        firm.overrides.append(override(day, "S2", "split", 1.5))
    elif day == MOVE_DAY:
        firm.settings["books"] = {"moves": [MOVE]}
    elif day == LISTING_DAY:
        firm.instruments.append(YEN_SHARE)


def test_a_fortnight_of_faults_mended_as_told_ends_like_one_without_any(tmp_path, webhook):
    desk, sound = Feed(tmp_path / "desk", alerts={"urls": [webhook.url]}), Feed(tmp_path / "sound")
    for day in FORTNIGHT:
        sound.deliver(day, *sound.of(day))
        settle(sound.firm, day)
        close, positions, expected = spoilt(day, *desk.of(day))
        desk.deliver(day, close, positions)
        webhook.received.clear()
        result = desk.run("daily")
        if expected is None:
            assert result.exit_code == 0 and "Warning" not in result.output
            continue

        told = next(each["message"] for each in webhook.received if expected in each["message"])
        assert expected in " ".join(result.output.split()) and "Nothing needs attention" not in result.output
        assert desk.firm.row("summary", as_of=day, book="firm")["status"] != "ok"
        assert result.exit_code == (3 if "withheld" in told else 0)
        desk.deliver(day, *desk.of(day))
        settle(desk.firm, day)
        if advice := re.search(r"`tailrun (.*?)`", told):
            result = desk.run(*shlex.split(advice[1]), "--waive-exceptions")
        else:
            result = desk.run("daily")
        assert result.exit_code == 0 and "Warning" not in result.output, result.output
        assert set(desk.firm.table("summary", as_of=day).status) == {"ok"}

    assert sound.run("backfill", "--from", FORTNIGHT[0], "--to", FORTNIGHT[-1]).exit_code == 0
    for table, columns in (
        ("forecasts", ["var", "es", "gross_exposure"]),
        ("summary", ["var", "capital", "exceptions", "multiplier"]),
        ("capital", ["var_10d_avg60", "capital"]),
        ("pnl", ["hypothetical", "hypothetical_10d"]),
    ):
        mended, expected = desk.firm.table(table), sound.firm.table(table)
        assert mended[["as_of", "book", "status"]].equals(expected[["as_of", "book", "status"]])
        assert_close(mended[columns].fillna(-1), expected[columns].fillna(-1), rtol=1e-12)
    findings = desk.firm.table("data_quality")
    assert set(findings.check[findings.severity != "info"]) <= {"book_withheld"}
