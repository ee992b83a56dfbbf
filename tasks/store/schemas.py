"""Every published table, by name."""

from tasks.store import audit_tables, regulatory_tables, risk_tables

TABLES = {
    "summary": regulatory_tables.SUMMARY,
    "forecasts": risk_tables.FORECASTS,
    "fits": risk_tables.FITS,
    "factor_fits": risk_tables.FACTOR_FITS,
    "intervals": risk_tables.INTERVALS,
    "contributions": risk_tables.CONTRIBUTIONS,
    "valuations": risk_tables.VALUATIONS,
    "key_rates": risk_tables.KEY_RATES,
    "stress": risk_tables.STRESS,
    "scenarios": risk_tables.SCENARIOS,
    "pnl": risk_tables.PNL,
    "traffic_light": regulatory_tables.TRAFFIC_LIGHT,
    "exception_causes": regulatory_tables.EXCEPTION_CAUSES,
    "backtests": regulatory_tables.BACKTESTS,
    "capital": regulatory_tables.CAPITAL,
    "limit_use": regulatory_tables.LIMIT_USE,
    "data_quality": audit_tables.DATA_QUALITY,
    "alerts": audit_tables.ALERTS,
    "runs": audit_tables.RUNS,
    "exception_notes": audit_tables.EXCEPTION_NOTES,
    "restatements": audit_tables.RESTATEMENTS,
    "input_prices": audit_tables.INPUT_PRICES,
    "input_positions": audit_tables.INPUT_POSITIONS,
    "input_pnl": audit_tables.INPUT_PNL,
    "input_terms": audit_tables.INPUT_TERMS,
    "input_limits": audit_tables.INPUT_LIMITS,
    "input_sensitivities": audit_tables.INPUT_SENSITIVITIES,
    "input_changes": audit_tables.INPUT_CHANGES,
}
