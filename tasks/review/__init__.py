"""Questions about the inputs or the record, which publish nothing: check, verify, what-if,
vectors and compare.
"""
