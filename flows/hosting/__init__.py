"""Keeping Prefect running. Whatever relies on Prefect's internals is in this folder."""
