"""The steps of a run: ingest, validate, clean P&L, forecast, backtest, capital, publish, alert, report."""
