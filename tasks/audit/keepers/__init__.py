"""A keeper for each `input_*` table. A plain input's needs nothing but its declaration."""

from tasks.assemble import RunInputs
from tasks.audit.keepers.keeper import Keeper
from tasks.audit.keepers.prices import PricesKeeper
from tasks.audit.keepers.snapshots import PositionsKeeper, SensitivitiesKeeper
from tasks.audit.keepers.terms import TermsKeeper
from tasks.inputs import INPUTS, INSTRUMENTS, POSITIONS, PRICES, SENSITIVITIES, InputKind
from tasks.inputs.declaration import Kept

__all__ = ["Keeper", "keepers_of"]

# These follow what the market and the books made of the rows.
_OWN_KEEPERS: dict[InputKind, type[Keeper]] = {
    PRICES: PricesKeeper,
    POSITIONS: PositionsKeeper,
    INSTRUMENTS: TermsKeeper,
    SENSITIVITIES: SensitivitiesKeeper,
}


def keepers_of(inputs: RunInputs, last: int) -> dict[str, Keeper]:
    """The keepers of the inputs up to a business day, by their tables."""
    return {
        kind.kept.table: _OWN_KEEPERS.get(kind, Keeper)(kind, kind.kept, inputs, last)
        for kind in INPUTS.values()
        if isinstance(kind.kept, Kept)
    }
