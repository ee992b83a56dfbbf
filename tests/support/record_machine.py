"""A firm to which anything may happen in any order, and the promises that must hold after each step."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from tasks.errors import ConfigError
from tasks.store import TABLES
from tests.support.firm import as_date
from tests.support.world import days, held, prices, world_firm

DAYS, WINDOW = days("2023-03-01"), 250
_BEGINS = 8
_KEPT = ("forecasts", "traffic_light", "capital", "summary")


class Record(RuleBasedStateMachine):
    """The files always hold the future too, which no figure may show."""

    steps = 0

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        risk = {"model": "fhs", "window": WINDOW, "confidence": [0.99], "multi_day": "sqrt_time"}
        self.firm = world_firm(self.folder / "firm", held("desk", DAYS[0], S0=1000, GBP=5e4), risk=risk)
        self.firm.settings |= {"backtest": {"battery": "off"}, "limits": {"desk": 1e6}, "extra_holidays": []}
        self.close = prices()[["S0", "EURUSD", "EURGBP"]]
        for day in DAYS[_BEGINS + 1 :: 7]:
            self.close.loc[day:, "S0"] *= 0.93
        self.is_rolling, self.rows = False, {}
        self.first, self.last = _BEGINS, _BEGINS + 2
        self.run(self.first, self.last)

    def teardown(self):
        shutil.rmtree(self.folder)

    def some_day(self, share):
        return DAYS[self.first + round(share * (self.last - self.first))]

    def change(self):
        Record.steps += 1

    @precondition(lambda self: self.last < len(DAYS) - 5)
    @rule(count=st.integers(1, 3), is_daily=st.booleans())
    def publish(self, count, is_daily):
        self.change()
        self.run(self.last + 1, self.last + count, is_daily=is_daily)

    @precondition(lambda self: self.first > 1 and not self.is_rolling)
    @rule()
    def add_history(self):
        self.change()
        self.run(self.first - 1, self.first - 1)

    @precondition(lambda self: not self.is_rolling)
    @rule(share=st.floats(0, 1), waive=st.booleans())
    def restate(self, share, waive):
        self.change()
        self.run(
            DAYS.index(self.some_day(share)), self.last, reason="Looked at again", waive_exceptions=waive
        )

    @rule(share=st.floats(0, 1), factor=st.sampled_from([0.95, 1.02, 1.08]))
    def revise_a_price(self, share, factor):
        self.change()
        self.close.loc[self.some_day(share) :, "S0"] *= factor

    @rule(share=st.floats(0, 1), quantity=st.sampled_from([500, 1000, 2000]))
    def revise_the_positions(self, share, quantity):
        self.change()
        day = self.some_day(share)
        self.firm.positions = [row for row in self.firm.positions if row["date"] != day]
        self.firm.positions += held("desk", day, S0=quantity, GBP=5e4)

    @rule(limit=st.sampled_from([10, 5000, 2e6]), model=st.sampled_from(["fhs", "fhs", "hs"]))
    def change_the_settings(self, limit, model):
        self.change()
        self.firm.settings["limits"], self.firm.settings["risk"]["model"] = {"desk": limit}, model

    @rule(ahead=st.integers(2, 6))
    def add_a_direct_rate_that_begins_later(self, ahead):
        self.change()
        if "GBPUSD" not in self.close:
            self.close["GBPUSD"] = prices().GBPUSD[DAYS[min(self.last + ahead, len(DAYS) - 1)] :]

    @rule()
    def roll_the_price_file_or_stop(self):
        self.change()
        self.is_rolling = not self.is_rolling

    @precondition(lambda self: self.last < len(DAYS) - 5)
    @rule()
    def make_a_holiday_of_an_exception(self):
        self.change()
        summary = self.rows["summary"]
        self.firm.settings["extra_holidays"] = [str(day) for day in summary.as_of[summary.exception][-1:]]
        try:
            self.run(self.last + 1, self.last + 1)
        except ConfigError as error:
            assert "--restate" in str(error)
        self.firm.settings["extra_holidays"] = []

    def run(self, first, last, is_daily=False, **restatement):
        start = self.close.index.get_loc(DAYS[first]) - WINDOW if self.is_rolling else 0
        self.firm.prices = self.close.iloc[start:]
        run = (
            self.firm.daily(DAYS[last])
            if is_daily
            else self.firm.backfill(DAYS[first], DAYS[last], **restatement)
        )
        before, self.rows = self.rows, {name: self.firm.table(name) for name in _KEPT}
        self.first, self.last = min(self.first, first), max(self.last, last)
        for name, rows in before.items():
            self.published_is_permanent(name, rows, run)
        self.the_count_is_of_the_record(as_date(DAYS[last]))
        self.it_is_sound_or_says_why(DAYS[last if is_daily else first])

    def published_is_permanent(self, table, before, run):
        key = list(TABLES[table].key)
        was, now = before.set_index(key), self.rows[table].set_index(key)
        assert was.index.isin(now.index).all()
        now = now.loc[was.index]
        is_same = (was == now).fillna(False) | (was.isna() & now.isna())
        changed = was[~is_same.all(axis=1)]
        if table == "summary":
            assert is_same.var_limit.all()
        if len(changed):
            assert run.request.is_restatement
            kept = self.firm.table("restatements", run_id=run.run_id, table=table)
            assert sorted(json.loads(row)["run_id"] for row in kept.row) == sorted(changed.run_id)

    def the_count_is_of_the_record(self, as_of):
        light = self.rows["traffic_light"].query("model == 'official' and horizon_days == 1")
        summary = self.rows["summary"]
        assert (
            summary.exceptions[summary.as_of == as_of].item() == light.exception[light.as_of <= as_of].sum()
        )

    def it_is_sound_or_says_why(self, day):
        """A sound figure is what the same model gives afresh, from all the history and none of the future."""
        (row,) = self.firm.table("forecasts", as_of=day, horizon_days=1, official=True).itertuples()
        assert np.isfinite(row.var)
        if row.status != "ok":
            return
        afresh = world_firm(self.folder / "afresh", self.firm.positions, backtest={"battery": "off"})
        afresh.settings["risk"] = self.firm.settings["risk"] | {"model": row.model}
        afresh.prices = self.close
        shutil.rmtree(afresh.output, ignore_errors=True)
        afresh.daily(day, cut_off=day)
        assert afresh.row("forecasts", horizon_days=1)["var"] == row.var


def exercise(firms, steps_each, random_seed=None):
    """Returns how many steps were taken. A failure is not shrunk, since each step takes a moment."""
    Record.steps = 0
    options = settings(
        settings.get_profile("default"),
        max_examples=firms,
        stateful_step_count=steps_each,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(Record if random_seed is None else seed(random_seed)(Record), settings=options)
    return Record.steps
