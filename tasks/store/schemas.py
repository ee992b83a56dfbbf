"""Every published table, declared once. docs/outputs.md explains the columns."""

from dataclasses import dataclass
from typing import Literal

import pyarrow as pa

_TYPES = {
    "date": pa.date32(),
    "time": pa.timestamp("us", tz="UTC"),
    "text": pa.string(),
    "number": pa.float64(),
    "count": pa.int64(),
    "flag": pa.bool_(),
}


@dataclass(frozen=True)
class TableSpec:
    """Rows are filed by the month ("M") or year ("Y") of their `dated_by` column."""

    key: tuple[str, ...]
    schema: pa.Schema
    dated_by: str
    period: Literal["M", "Y"]


def _table(key: str, columns: str, period: Literal["M", "Y"] = "M", dated_by: str = "as_of") -> TableSpec:
    """Columns are written `name` (a float) or `name:type`."""
    fields = {}
    for column in f"{key} {columns} run_id:text".split():
        name, _, kind = column.partition(":")
        fields[name] = _TYPES[kind or "number"]
    names = tuple(column.partition(":")[0] for column in key.split())
    return TableSpec(names, pa.schema(fields), dated_by, period)


_BOOK_DAY = "as_of:date book:text"
_FORECAST = f"{_BOOK_DAY} model:text horizon_days:count confidence"
_BACKTEST = f"{_BOOK_DAY} model:text basis:text horizon_days:count confidence"

TABLES = {
    "forecasts": _table(
        _FORECAST,
        "target_date:date var es gross_exposure net_exposure official:flag scaling:text fit_date:date "
        "status:text",
    ),
    "fits": _table(
        "fit_date:date book:text model:text confidence",
        "trigger:text window_start:date observations:count converged:flag message:text parameters:text "
        "standard_errors:text diagnostics:text downweighted:text worst_residuals:text",
        dated_by="fit_date",
    ),
    "intervals": _table(
        f"{_FORECAST} method:text", "level var_lower var_upper es_lower es_upper status:text"
    ),
    "contributions": _table(f"{_BOOK_DAY} instrument:text horizon_days:count confidence", "exposure var es"),
    "stress": _table(
        f"{_BOOK_DAY} regime:text",
        "stress_start:date stress_end:date svar_10d imcc es_stressed es_by_class reduced_share status:text",
        "Y",
    ),
    "pnl": _table(
        _BOOK_DAY,
        "hypothetical hypothetical_10d reported actual clean fees commissions net_interest reserves intraday "
        "status:text front_office:text",
        "Y",
    ),
    "traffic_light": _table(
        _BACKTEST,
        "var pnl probability exception:flag reason:text observations:count exceptions:count zone:text "
        "provisional:flag source_model:text",
    ),
    "exception_causes": _table(f"{_BOOK_DAY} instrument:text", "exposure pnl", "Y"),
    "backtests": _table(
        f"{_BACKTEST} test:text", "observations:count statistic p_value p_asymptotic note:text"
    ),
    "capital": _table(
        f"{_BOOK_DAY} model:text regime:text",
        "var_10d var_10d_avg60 exceptions:count zone:text plus_factor multiplier capital rwa "
        "provisional:flag source_model:text status:text change change_from_var change_from_multiplier "
        "var_charge svar_10d svar_10d_avg60 svar_charge stress_start:date stress_end:date "
        "imcc imcc_avg60 exceptions_975:count desk_eligible:flag pla_spearman pla_ks pla_zone:text",
    ),
    "summary": _table(
        _BOOK_DAY,
        "model:text status:text currency:text gross_exposure var es var_10d var_change "
        "change_from_positions change_from_market change_from_refit diversification var_limit limit_use "
        "exception:flag exceptions:count zone:text provisional:flag regime:text multiplier capital "
        "capital_change next_zone:text exceptions_to_next_zone:count next_zone_cost "
        "oldest_exception_drops:date reported_exceptions:count reported_zone:text capital_hidden pnl_drift",
        "Y",
    ),
    "data_quality": _table(
        "as_of:date check:text book:text instrument:text date:date", "severity:text message:text", "Y"
    ),
    "alerts": _table(
        "alert_id:text",
        "as_of:date book:text kind:text severity:text title:text message:text zone:text created_at:time "
        "state:text attempts:count delivered_to:text delivered_at:time last_error:text",
        "Y",
    ),
    "runs": _table(
        "run_id:text",
        "command:text first_date:date last_date:date run_date:date started_at:time finished_at:time "
        "outcome:text message:text reason:text exceptions_waived:flag exceptions_changed:text "
        "versions:text configuration:text input_hashes:text",
        dated_by="run_date",
    ),
    "restatements": _table(
        "run_id:text table:text key:text", "as_of:date book:text row:text replaced_at:time reason:text"
    ),
    "input_prices": _table("date:date instrument:text", "price close", dated_by="date"),
    "input_positions": _table("date:date book:text instrument:text", "quantity value", dated_by="date"),
    "input_pnl": _table(
        "date:date book:text", "reported fees commissions net_interest reserves intraday", "Y", "date"
    ),
    "input_terms": _table("date:date instrument:text", "content:text", "Y", "date"),
    "input_changes": _table(
        "run_id:text input:text date:date book:text instrument:text",
        "run_date:date previous_run_id:text price close quantity value reported fees commissions "
        "net_interest reserves intraday content:text",
        dated_by="run_date",
    ),
}
