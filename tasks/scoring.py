"""The backtest and capital steps, over every book of a block."""

from dataclasses import dataclass

import pyarrow as pa

from tasks.backtest import add_battery, add_coverage_tests
from tasks.capital import add_capital
from tasks.checks import Finding
from tasks.record import BookRecord, Record
from tasks.store.rows import Rows
from tasks.summary import add_summary
from tasks.traffic_light import Judge, add_exception_causes, add_traffic_light


@dataclass(frozen=True)
class Scores:
    judges: list[Judge]
    tables: dict[str, pa.Table]
    findings: list[Finding]


def backtest(record: Record) -> Scores:
    judges = [Judge(BookRecord(record, name)) for name in record.names]
    rows = {name: Rows(name) for name in ("traffic_light", "exception_causes", "backtests")}
    for judge in judges:
        add_traffic_light(rows["traffic_light"], judge)
        add_exception_causes(rows["exception_causes"], judge)
        add_coverage_tests(rows["backtests"], judge)
        add_battery(rows["backtests"], judge)
    return Scores(judges, {name: built.table() for name, built in rows.items()}, [])


def capital(backtested: Scores) -> Scores:
    requirements, summary, findings = Rows("capital"), Rows("summary"), []
    for judge in backtested.judges:
        findings += add_summary(summary, judge, add_capital(requirements, judge))
    tables = {**backtested.tables, "capital": requirements.table(), "summary": summary.table()}
    return Scores(backtested.judges, tables, findings)
