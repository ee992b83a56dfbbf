"""The plan step: which days of which books are left to do, and what may be overwritten."""
