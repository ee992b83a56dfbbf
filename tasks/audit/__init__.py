"""The audit trail: the inputs as used, revisions of them, and whether a published day still holds."""
