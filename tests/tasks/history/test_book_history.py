import pickle
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from flows import pipeline
from tests.support.firm import Firm, holding

SCORE_ELSEWHERE = """
import pickle, sys
from tasks.backtest.book import backtest_book
from tasks.capital.book import book_capital

history = pickle.load(sys.stdin.buffer)
rows = {**backtest_book(history), **book_capital(history).rows}
assert "prefect" not in sys.modules
pickle.dump({table: built.table() for table, built in rows.items()}, sys.stdout.buffer)
"""


@pytest.mark.slow
def test_a_book_is_scored_in_another_process_from_its_history_alone(tmp_path, monkeypatch):
    positions = [holding("2006-01-03", f"bank/{name}", name, value=1e6) for name in ("SP500", "WTI")]
    secret = {"urls": ["json://user:hunter2@127.0.0.1"]}
    firm = Firm(tmp_path / "firm", positions, capital={"regimes": ["basel2.5", "frtb"]}, alerts=secret)
    firm.backfill("2008-06-02", "2008-09-12")
    backtest, sent = pipeline.backtest, {}

    def intercepted(histories, workers):
        sent.update({history.book: pickle.dumps(history) for history in histories.books})
        return backtest(histories, workers)

    monkeypatch.setattr(pipeline, "backtest", intercepted)
    run = firm.backfill("2008-09-15", "2008-09-30")
    tables = ("traffic_light", "exception_causes", "backtests", "capital", "summary")
    published = {table: firm.table(table, book="bank", run_id=run.run_id) for table in tables}
    shutil.rmtree(firm.folder)

    assert not any(word in sent["bank"] for word in (b"hunter2", b"bank/WTI", b"prices.csv"))
    result = subprocess.run([sys.executable, "-c", SCORE_ELSEWHERE], input=sent["bank"], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    for table, rows in pickle.loads(result.stdout).items():
        expected = published.pop(table).drop(columns="run_id")
        key = [(column, "ascending") for column in expected.columns[:7]]
        scored = rows.drop_columns("run_id").sort_by(key).to_pandas()
        assert len(scored)
        pd.testing.assert_frame_equal(scored, expected, check_exact=True, check_dtype=False, obj=table)
    assert not published
