"""The output folder: declared tables of Parquet files, changed only by whole transactions."""

from tasks.store.folder import FORMAT_VERSION, Store
from tasks.store.schemas import TABLES
from tasks.store.transaction import Transaction, rehearsal, writing

__all__ = ["FORMAT_VERSION", "TABLES", "Store", "Transaction", "rehearsal", "writing"]
