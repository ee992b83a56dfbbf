"""The output folder: declared tables of Parquet files, changed only by whole transactions."""

from tasks.store.folder import Store
from tasks.store.schemas import TABLES
from tasks.store.transaction import Transaction, rehearsal, writing

__all__ = ["TABLES", "Store", "Transaction", "rehearsal", "writing"]
