"""From a fund's own file to its figures, with options alone."""

import pandas as pd
import pytest

from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tests.support.desks import TODAY, desks
from tests.support.firm import as_date, run_request, tailrun

HOLDINGS = """\
ISIN,Nominal,Price,Coupon,Maturity,Local Currency
XS0000000001,1000000,99,2.25,2027-02-15,USD
XS0000000002,1000000,101,0.5,2026-08-15,EUR
"""


def test_each_curve_that_the_terms_name_gets_its_table(tmp_path):
    desks(tmp_path, {}).prices.to_csv(tmp_path / "market.csv", index_label="date")
    (tmp_path / "fund.csv").write_text(HOLDINGS)
    files = ["--prices", tmp_path / "market.csv", "--positions", tmp_path / "fund.csv"]
    flags = ["--date", TODAY, "--terms", "curve.USD=UST", "--terms", "curve.EUR=BUND"]
    assert tailrun("init", tmp_path, *files, *flags).exit_code == 0
    curves = load_config(tmp_path / "tailrun.toml").curves
    assert {name: (curve.currency, curve.nodes["10Y"]) for name, curve in curves.items()} == {
        "UST": ("USD", "UST 10Y"),
        "BUND": ("EUR", "BUND 10Y"),
    }
    shown = tailrun("read", tmp_path / "fund.csv", *flags).stdout.splitlines()
    assert (
        shown[0].endswith("type,maturity,coupon,curve,price") and "bond,2026-08-15,0.5,BUND,101" in shown[2]
    )


@pytest.mark.slow
def test_a_real_treasury_fund_has_its_publishers_value_and_duration(tmp_path, reference_data):
    holdings = reference_data / "markets" / "ishares_ibtm_holdings_2016-08-04.csv"
    yields = reference_data / "markets" / "ust_par_yield_curve_1990_2024.csv"
    made = tailrun("init", tmp_path, "--prices", yields, "--positions", holdings, "--terms", "curve=UST")
    assert made.exit_code == 0
    run_request(load_config(tmp_path / "tailrun.toml"), RunRequest("daily", last=as_date("2016-08-04")))

    theirs = pd.read_csv(holdings).query("ISIN != '-'").set_index("ISIN")
    ours = pd.read_parquet(tmp_path / "output" / "valuations").set_index("instrument").loc[theirs.index]
    # The file rounds prices to a cent, and coupons such as 2.375 to 2.38.
    assert ours["value"].to_numpy() == pytest.approx(theirs["Market Value"].to_numpy(), rel=1e-4)
    # Ours is to continuously compounded rates, and the publisher's to a half-yearly yield of about 1.4%.
    duration = 1e4 * ours["dv01"] / ours["value"] / 1.007
    assert duration.to_numpy() == pytest.approx(theirs["Duration"].to_numpy(), rel=0.002)
    (summary,) = pd.read_parquet(tmp_path / "output" / "summary").itertuples()
    assert 0.005 < summary.var / ours["value"].sum() < 0.015
    assert list((tmp_path / "output").rglob("*.html"))
