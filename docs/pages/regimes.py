"""The page on the capital regimes."""

from docs.pages.markdown import page, table
from tasks.regimes import REGIMES


def regimes_page():
    lines = table(
        ("regime", "is", "charges"),
        [(f"`{name}`", regime.title, regime.meaning) for name, regime in REGIMES.items()],
    )
    for name, regime in REGIMES.items():
        lines += ["", f"## {name}", *table(("what", "under this regime"), _regime_rows(regime))]
    introduction = (
        "The choices for `capital.regimes`. [Capital](../capital.md) explains how their figures are computed."
    )
    return page("Capital regimes", introduction, "tasks/regimes", lines)


def _regime_rows(regime):
    for charge in regime.charges:
        columns = ", ".join(f"`{name}`" for name in (charge.figure, charge.mean, charge.amount) if name)
        yield f"Charge for {charge.name}", f"{charge.figure_title}: {columns} in `capital`"
    yield "Multiplier", f"`capital.{regime.multiplier_setting}`, and the plus factor"
    yield "Plus factor, from 0 exceptions up", ", ".join(f"{factor:g}" for factor in regime.plus_factors)
    yield "P&L that counts", ", ".join(f"`{basis}`" for basis in regime.counted_pnl or ["backtest.bases"])
    levels = " and ".join(f"{100 * level:g}%" for level in regime.confidences)
    if regime.own_var:
        own = f"Historical simulation over {regime.own_var.days} days"
        yield "VaR that is backtested", f"{own}, at {levels}: `{regime.own_record}` in `traffic_light`"
    else:
        yield "VaR that is backtested", f"The model's, at {levels}"
    yield "Tests of a desk", regime.desk_tests.meaning if regime.desk_tests else "None"
    yield "History", "All the prices that there are" if regime.needs_whole_history else "The models' windows"
    if stress := regime.stress:
        reach = f", searched for back to {stress.must_reach.year} at least" if stress.must_reach else ""
        yield "Stress period", f"The worst year for {stress.measure.value}{reach}"
    else:
        yield "Stress period", "None"
