"""The kinds of input, each declared in a file of its own. Every list of inputs is derived from `INPUTS`."""

from tasks.inputs.declaration import InputKind
from tasks.inputs.instruments import INSTRUMENTS
from tasks.inputs.limits import LIMITS
from tasks.inputs.overrides import OVERRIDES
from tasks.inputs.pnl import PNL
from tasks.inputs.positions import POSITIONS
from tasks.inputs.prices import PRICES
from tasks.inputs.sensitivities import SENSITIVITIES

# A new one goes last: the record of a run lists its settings and its files in this order.
INPUTS = {kind.name: kind for kind in (PRICES, POSITIONS, PNL, INSTRUMENTS, OVERRIDES, LIMITS, SENSITIVITIES)}

__all__ = [
    "INPUTS",
    "INSTRUMENTS",
    "LIMITS",
    "OVERRIDES",
    "PNL",
    "POSITIONS",
    "PRICES",
    "SENSITIVITIES",
    "InputKind",
]
