"""Basel 2: the charge on VaR of the 1996 amendment."""

from tasks.regimes.declaration import Charge, Regime

VAR_CHARGE = Charge(
    name="VaR",
    figure_title="VaR, 10 days, 99%",
    source="forecasts",
    figure="var_10d",
    mean="var_10d_avg60",
    amount="var_charge",
)
PLUS_FACTORS = (0, 0, 0, 0, 0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.00)

REGIME = Regime(
    name="basel2",
    title="Basel 2",
    meaning="One charge, on the model's VaR.",
    charges=(VAR_CHARGE,),
    multiplier_setting="base_multiplier",
    plus_factors=PLUS_FACTORS,
    counted_pnl=None,
    confidences=(0.99,),
    own_var=None,
    desk_tests=None,
    needs_whole_history=False,
    stress=None,
)
