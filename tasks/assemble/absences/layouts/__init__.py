"""Tonight's layouts, set against those on the record. A guess is made once, and must then stay the same."""

from tasks.assemble.absences.layouts.search import LayoutChanges, find_layout_changes

__all__ = ["LayoutChanges", "find_layout_changes"]
