"""Basel 2.5: the charge on VaR, and another on stressed VaR."""

from tasks.regimes.basel2 import PLUS_FACTORS, VAR_CHARGE
from tasks.regimes.declaration import Charge, Regime, Stress, StressMeasure

STRESSED_VAR_CHARGE = Charge(
    name="stressed VaR",
    figure_title="Stressed VaR, 10 days, 99%",
    source="stress",
    figure="svar_10d",
    mean="svar_10d_avg60",
    amount="svar_charge",
)

REGIME = Regime(
    name="basel2.5",
    title="Basel 2.5",
    meaning="A charge on the model's VaR, and one on stressed VaR with the same multiplier.",
    charges=(VAR_CHARGE, STRESSED_VAR_CHARGE),
    multiplier_setting="base_multiplier",
    plus_factors=PLUS_FACTORS,
    counted_pnl=None,
    confidences=(0.99,),
    own_var=None,
    desk_tests=None,
    needs_whole_history=True,
    stress=Stress(measure=StressMeasure.VAR, must_reach=None),
)
