"""A small bank with a file of positions a day: no cache, batch, block or worker may change a figure."""

import os
import shutil
from unittest import mock

import pandas as pd
import pyarrow.parquet as pq
import pytest

from benchmarks.made_up_bank import Bank
from flows.executors import compiling, local
from flows.pipeline import run_backfill, run_daily
from tasks.assemble import validate_and_assemble
from tasks.assemble.absences.record import Record
from tasks.forecast import factor_fits
from tasks.ingest import cache, read_inputs, readers
from tasks.ingest.holdings import batches as position_batches
from tasks.ingest.origins import local as local_files
from tasks.progress import on_progress
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import TABLES, appending
from tasks.validate.gate import input_rows
from tasks.validate.positions import kinds as positions
from tasks.validate.prices import odd_cells

pytestmark = pytest.mark.slow

QUICK = "[risk]\npaths = 500\n{risk}\n[report]\nenabled = false\n[compute]\n{compute}\n"
FIRST = -28


def small_bank(folder, contracts=0.2, **more):
    bank = Bank(folder, desks=3, instruments=30, held=10, contracts=contracts, days=90, **more)
    configure(bank)
    return bank


def configure(bank, risk="", compute=""):
    return load_config(bank.configure(QUICK.format(risk=risk, compute=compute)))


def backfill(bank, config, first=FIRST, workers=None):
    return run_backfill(config, RunRequest("backfill", bank.days[first], bank.days[-1]), workers)


def daily(bank):
    return run_daily(load_config(bank.config), RunRequest("daily", None, None))


def tables(bank):
    folder = bank.folder / "output"
    return {name: pq.read_table(folder / name).drop_columns("run_id") for name in TABLES if name != "runs"}


def assert_same(found, expected):
    assert [name for name in expected if not found[name].equals(expected[name])] == []


def cached(bank):
    return sorted(bank.folder.glob(".tailrun-cache/*/*.cached"))


def spoil(bank, day, change):
    path = bank.folder / "positions" / f"{day}.csv"
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def with_faults(bank):
    """One of each kind that a batch deals with, in different months, and a desk that turns over."""
    spoil(bank, bank.days[5], lambda rows: pd.concat([rows, rows[:1]]))
    spoil(bank, bank.days[30], lambda rows: rows.assign(quantity=rows.quantity.mask(rows.index == 12, "x")))
    spoil(
        bank,
        bank.days[-9],
        lambda rows: rows.assign(quantity=rows.quantity.mask(rows.index == 3, "900000000")),
    )
    for day in bank.days[-15:]:
        spoil(
            bank,
            day,
            lambda rows: rows.assign(
                instrument=rows.instrument.mask(
                    rows.index == 0, min(set(rows.instrument[10:18]) - set(rows.instrument[:10]))
                )
            ),
        )
    return bank


@pytest.fixture
def monthly(monkeypatch):
    """Each month is a batch, and a file's stamp is trusted at once."""
    monkeypatch.setattr(position_batches, "FEWEST_ROWS", 1)
    monkeypatch.setattr(local_files, "SETTLED_SECONDS", -1.0)


@pytest.fixture
def counts(monkeypatch):
    """How many files of positions were parsed, and how many batches were checked."""
    counted = {"parsed": 0, "checked": 0}

    def count(module, function, what):
        original = getattr(module, function)

        def counting(*arguments):
            counted[what] += 1
            return original(*arguments)

        monkeypatch.setattr(module, function, counting)

    count(readers, "read_holdings_file", "parsed")
    count(positions, "check_batch", "checked")
    return counted


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """From one batch and one block, with no cache."""
    bank = with_faults(small_bank(tmp_path_factory.mktemp("plain")))
    backfill(bank, configure(bank, compute='cache = ""'), workers=1)
    assert not cached(bank)
    found = tables(bank)
    checks = set(found["data_quality"]["check"].to_pylist())
    assert {
        "duplicate_position",
        "invalid_position",
        "position_jump",
    } <= checks and "internal_error" not in checks
    return found


def test_a_cold_a_warm_and_a_damaged_cache_give_the_same_bits(tmp_path, expected, monthly, counts):
    bank = with_faults(small_bank(tmp_path))

    def work_done():
        shutil.rmtree(tmp_path / "output", ignore_errors=True)
        counts.update(parsed=0, checked=0)
        backfill(bank, configure(bank))
        assert_same(tables(bank), expected)
        return counts["parsed"], counts["checked"]

    assert work_done() == (90, 5)
    assert work_done() == (0, 0)
    files = cached(bank)
    for number, path in enumerate(files):
        content = path.read_bytes()
        flipped = content[:-9] + bytes([content[-9] ^ 1]) + content[-8:]
        path.write_bytes([b"", content[:-1], flipped, files[number - 1].read_bytes(), content][number % 5])
    assert work_done()[0] > 0


def test_small_blocks_in_processes_give_the_same_bits(tmp_path, expected, monthly, monkeypatch):
    monkeypatch.setattr(local, "BOOK_DAYS_A_PROCESS", 1)
    monkeypatch.setattr(appending, "ROWS_A_GROUP", 500)
    monkeypatch.setattr(factor_fits, "FITS_A_JOB", 7)
    bank, told = with_faults(small_bank(tmp_path)), []
    token = on_progress.set(lambda progress: told.append((progress.unit, progress.done, progress.total)))
    backfill(bank, configure(bank, compute="memory_gb = 0.0015"), workers=2)
    on_progress.reset(token)
    assert_same(tables(bank), expected)
    assert {("files", 90, 90), ("batches of positions", 5, 5), ("book-days", 140, 140)} <= set(told)
    assert sum(unit == "book-days" for unit, _, _ in told) > 5 * 3


def test_an_evening_reads_only_its_own_file_and_still_notices_an_old_one_revised(tmp_path, monthly, counts):
    bank = small_bank(tmp_path, contracts=0, unsent=2)
    backfill(bank, configure(bank), first=-5)
    entries = len(cached(bank))
    counts.update(parsed=0, checked=0)
    bank.send_next_day()
    # The first run that has a record to look at also keeps an outline of each of its files that it needs,
    # and what it found of vanished snapshots.
    with mock.patch.object(Record, "_outline", autospec=True, side_effect=Record._outline) as outlined:
        daily(bank)
    of_the_record = outlined.call_count + 1
    assert counts == {"parsed": 1, "checked": 1} and len(cached(bank)) == entries + 3 + of_the_record

    # The same size, and the same time of writing.
    path = tmp_path / "positions" / f"{bank.days[-4]}.csv"
    before, text = path.stat(), path.read_text()
    path.write_text(text[:-2] + str((int(text[-2]) + 1) % 10) + "\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    bank.send_next_day()
    with mock.patch.object(Record, "_outline", autospec=True, side_effect=Record._outline) as outlined:
        assert any(f"on {bank.days[-5]} was revised" in text for text in daily(bank).warnings)
    # Only this month's prices and positions are new on the record.
    assert counts["parsed"] == 3 and outlined.call_count == 2


def test_new_terms_reach_batches_that_are_cached(tmp_path, monthly):
    bank = small_bank(tmp_path, contracts=0)
    for day in bank.days[:3]:
        spoil(bank, day, lambda rows: rows.rename(columns={"quantity": "value"}))

    def rejected():
        config = configure(bank)
        findings = validate_and_assemble(
            config, read_inputs(config, cache.Cache.of(config, may_write=True))
        ).findings
        return {finding.date for finding in findings if finding.check == "invalid_position"}

    assert rejected() == set()
    held = pd.read_csv(tmp_path / "positions" / f"{bank.days[0]}.csv").instrument[0]
    (tmp_path / "terms.csv").write_text(f"instrument,returns\n{held},absolute\n")
    bank.settings += 'instruments = "terms.csv"\n'
    assert rejected() == set(bank.days[:3])


def test_a_cache_that_cannot_be_written_costs_nothing(tmp_path, expected, monthly):
    bank = with_faults(small_bank(tmp_path))
    (tmp_path / ".tailrun-cache").write_text("A file is in the way.")
    backfill(bank, configure(bank))
    assert_same(tables(bank), expected)


def test_the_largest_contributors_and_the_rest_add_up_to_the_same(tmp_path, expected):
    bank = with_faults(small_bank(tmp_path))
    backfill(bank, configure(bank, risk="largest_contributors = 4"))
    found = tables(bank)
    few, every = (each["contributions"].to_pandas() for each in (found, expected))
    assert_same(found, {name: rows for name, rows in expected.items() if name != "contributions"})
    key, amounts = ["as_of", "book", "horizon_days", "confidence"], ["exposure", "var", "es"]
    pd.testing.assert_frame_equal(*(rows.groupby(key)[amounts].sum() for rows in (few, every)), rtol=1e-9)
    assert set(few.groupby(key).size()) == {5}
    headline = every.query("horizon_days == 1 and confidence == 0.99")
    largest = headline.loc[headline["var"].abs().sort_values().index].groupby(key).tail(4)
    assert len(largest.merge(few)) == len(largest)


def test_a_new_confidence_adds_no_parts_to_the_figures_that_stand(tmp_path):
    bank = small_bank(tmp_path, contracts=0)
    backfill(bank, configure(bank), first=-3)
    backfill(
        bank, configure(bank, risk="largest_contributors = 2\nconfidence = [0.95, 0.975, 0.99]"), first=-3
    )
    found, key = tables(bank), ["as_of", "book", "horizon_days", "confidence"]
    parts, whole = (
        found[name].to_pandas().groupby(key)["var"].sum() for name in ("contributions", "forecasts")
    )
    pd.testing.assert_series_equal(parts, whole, rtol=1e-9)


def test_the_kernels_that_are_compiled_ahead_are_those_that_a_run_calls(expected):
    for kernel in compiling.KERNELS:
        assert kernel.signature in kernel.compiled.signatures, kernel


def test_prices_that_are_checked_in_pieces_give_the_same_findings(tmp_path, monkeypatch):
    bank = small_bank(tmp_path)
    prices = pd.read_parquet(tmp_path / "prices.parquet").astype({"instrument": str})
    held = sorted(
        set(pd.read_csv(tmp_path / "positions" / f"{bank.days[0]}.csv").instrument) & set(prices.instrument)
    )
    rows = {name: prices.index[prices.instrument == name] for name in (*held, "RATE5Y", "VOL")}
    prices.loc[rows[held[1]][-40], "price"] *= 1.6
    prices.loc[rows[held[4]][-30:], "price"] /= 2
    prices.loc[rows[held[9]][-60:-30], "price"] = prices.price[rows[held[9]][-61]]
    prices.loc[rows[held[-1]][-20:], "price"] *= 100
    prices.loc[rows["RATE5Y"][-15], "price"] += 2
    prices.loc[rows["VOL"][-25], "price"] *= 1.6
    prices.drop(rows[held[-2]][-50:-40]).to_parquet(tmp_path / "prices.parquet")

    def checked():
        config = configure(bank)
        inputs = validate_and_assemble(config, read_inputs(config))
        return inputs.findings, inputs.prices.marks

    whole = checked()
    kinds = {finding.check for finding in whole[0]}
    assert {"spike", "likely_split", "stale_price", "unit_change", "price_gap", "long_gap"} <= kinds
    monkeypatch.setattr(odd_cells, "CELLS_AT_ONCE", 6000)
    monkeypatch.setattr(input_rows, "ROWS_AT_ONCE", 777)
    assert checked() == whole


def test_a_day_that_is_added_with_a_revision_in_its_month_keeps_both(tmp_path):
    bank = small_bank(tmp_path, contracts=0, unsent=2)
    backfill(bank, configure(bank), first=-2)
    before = pd.read_parquet(tmp_path / "output/input_positions")
    bank.send_next_day()
    assert not any("revised" in text for text in daily(bank).warnings)
    spoil(bank, bank.days[-3], lambda rows: rows.drop(index=4))
    bank.send_next_day()
    assert sum("revised" in text for text in daily(bank).warnings) == 1

    kept, key = pd.read_parquet(tmp_path / "output/input_positions"), ["date", "book", "instrument"]
    sent = pd.concat(map(pd.read_csv, (tmp_path / "positions").iterdir())).sort_values(key)
    assert kept.quantity.tolist() == sent.quantity.tolist()
    assert len(kept.merge(before)) == len(before) - 1
    assert kept[kept.date > before.date.max()].groupby("date").run_id.first().is_unique
