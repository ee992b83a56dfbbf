"""The commands that question the inputs or the record, or add a note. None changes a figure."""
