"""Nothing knows a regime by its name: all that it does follows from its declaration."""

import re
from dataclasses import MISSING, fields, replace

import pandas as pd
import pytest
from pydantic import ValidationError

from tasks.errors import TailrunError
from tasks.regimes import REGIMES, Regime, declaration, regime_named
from tasks.settings.tables import CapitalSettings
from tasks.store import TABLES
from tests.support.firm import Firm

FIRST, LAST = "2008-07-01", "2008-10-15"


def published(folder, regime):
    """The tables and the report's capital card of a book with made-up P&L, through the autumn of 2008."""
    risk = {"model": "hs", "window": 250, "confidence": [0.99], "horizons": [1]}
    settings = {"capital": {"regimes": [regime]}, "backtest": {"battery": "off"}, "report": {"enabled": True}}
    firm = Firm(folder, risk=risk, **settings)
    firm.pnl = [
        {"date": day, "book": "equities", "reported": -2_000.0 * (number % 23), "intraday": -9_000.0}
        for number, day in enumerate(firm.days(FIRST, LAST))
    ]
    page = firm.backfill(FIRST, LAST).report.read_text()
    (card,) = re.findall(r"<h2>Capital under.*?</table>", page, re.DOTALL)
    return firm.figures(), card


@pytest.mark.slow
@pytest.mark.parametrize("name", list(REGIMES))
def test_a_renamed_copy_gives_the_originals_rows(name, tmp_path, monkeypatch):
    monkeypatch.setitem(REGIMES, "trial", replace(REGIMES[name], name="trial"))
    original, original_card = published(tmp_path / "original", name)
    copy, copied_card = published(tmp_path / "copy", "trial")

    assert set(copy["capital"].regime) == {"trial"} and (copy["capital"].capital > 0).all()
    assert copy["capital"].exceptions.max() > 0
    for table, rows in copy.items():
        renamed = rows.replace({"regime": {"trial": name}, "model": {"official_trial": f"official_{name}"}})
        pd.testing.assert_frame_equal(renamed, original[table], check_exact=True, obj=table)
    assert copied_card.replace("trial", name) == original_card


@pytest.mark.parametrize("regime", REGIMES.values(), ids=REGIMES)
def test_a_regime_names_only_columns_and_settings_that_exist(regime):
    parts = {name for charge in regime.charges for name in (charge.figure, charge.mean, charge.amount)}
    assert parts - {None} <= set(TABLES["capital"].schema.names)
    assert set(regime.stress_columns) <= set(TABLES["stress"].schema.names)
    assert regime.multiplier_setting in CapitalSettings.model_fields


@pytest.mark.parametrize(
    "part", [Regime, declaration.Charge, declaration.Stress, declaration.OwnVar, declaration.DeskTests]
)
def test_nothing_has_a_default(part):
    assert [field.name for field in fields(part) if field.default is not MISSING] == []


@pytest.mark.parametrize(
    ("slip", "complaint"),
    [
        ({"stress": None}, "must declare its `stress`"),
        ({"needs_whole_history": False}, "needs the whole history"),
        ({"confidences": (0.99,)}, "each of its confidences"),
        ({"charges": (*REGIMES["frtb"].charges, *REGIMES["basel2"].charges)}, "a column for its amount"),
    ],
)
def test_a_declaration_that_contradicts_itself_is_refused(slip, complaint):
    with pytest.raises(ValueError, match=complaint):
        replace(REGIMES["frtb"], **slip)


def test_an_unknown_regime_is_refused_with_its_remedy():
    with pytest.raises(ValidationError, match=r"Choose from: basel2, basel2\.5, frtb"):
        CapitalSettings(regimes=["basel3"])
    with pytest.raises(TailrunError, match="Upgrade tailrun"):
        regime_named("basel3")
