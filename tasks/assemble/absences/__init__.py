"""Tonight's inputs, set against those on the record: what was there, is gone, and would be used."""

from tasks.assemble.absences.absence import Absence, Absences
from tasks.assemble.absences.effects import with_absences, with_pnl_held_back
from tasks.assemble.absences.search import find_absences

__all__ = ["Absence", "Absences", "find_absences", "with_absences", "with_pnl_held_back"]
