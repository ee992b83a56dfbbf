"""How often `compare` favours a change, when the official model is right and when it is not.

    python -m benchmarks.model_choice

The truth is that of `benchmarks.size_and_power`, at 99%. Each VaR is the true one times a factor.
"""

import numpy as np

from benchmarks.reporting import print_table
from benchmarks.size_and_power import one_day_cases
from riskmodels.comparison import Forecasts, compare

SAMPLES = 200
CONTESTS = [(1.0, 0.9), (0.7, 1.0), (1.5, 1.0)]


def changes(days: int, official: float, challenger: float) -> str:
    favoured = []
    for case in one_day_cases("none", days, SAMPLES, 0.99):
        factors = {"official": official, "challenger": challenger}
        models = {name: Forecasts(x * case["var"], x * case["es"]) for name, x in factors.items()}
        favoured.append(compare(case["pnl"], models, "official").change_to is not None)
    return f"{np.mean(favoured):.1%}"


if __name__ == "__main__":
    print_table(
        ["official VaR", "challenger", "500 days", "1,000 days"],
        ([*(f"{x:g} × true" for x in pair), *(changes(n, *pair) for n in (500, 1000))] for pair in CONTESTS),
    )
