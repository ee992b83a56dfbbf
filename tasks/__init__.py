"""The steps of a run, a folder each, and what they share. docs/architecture.md has the map."""
