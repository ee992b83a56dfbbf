"""The audit step: keep the inputs as they were used, and notice where they revise history."""
