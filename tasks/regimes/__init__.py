"""The capital regimes: a file declares each, and whatever depends on the regime reads that declaration.

They lie below the settings, since the configuration, the plan and the forecasts all depend on them. So a
declaration names what the steps compute, and imports neither a step nor, until it is called, `riskmodels`:
`tailrun status` reads it too, and must not wait for numba.
"""

from tasks.regimes.catalogue import REGIMES, own_records, regime_named
from tasks.regimes.declaration import Regime

__all__ = ["REGIMES", "Regime", "own_records", "regime_named"]
